/* Weft: a Time Warp simulation kernel. This header gives all of it. */
#ifndef WEFT_H
#define WEFT_H

#include "weft_host.h"     /* creating a simulation and advancing its time */
#include "weft_object.h"   /* writing a model */
#include "weft_protocol.h" /* writing a rollback-control policy */

#endif
