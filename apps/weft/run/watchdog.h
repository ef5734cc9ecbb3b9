/* A rank that is stuck inside a handler cannot say so, so a thread says it for it. */
#ifndef APP_WATCHDOG_H
#define APP_WATCHDOG_H

void watchdog_start(void);
void watchdog_feed(void); /* after every step of the kernel */
void watchdog_stop(void);

#endif
