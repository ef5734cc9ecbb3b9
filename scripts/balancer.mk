# The example of a balancer plug-in, which the tests load.
examples run-tests: $(BUILD)/examples/balancer_plugin.so
