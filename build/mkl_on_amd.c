/* MKL asks these whether the processor is Intel's, and otherwise avoids its fastest kernels. See MklOnAmd.cs. */
int mkl_serv_intel_cpu_true(void) { return 1; }
int mkl_serv_intel_cpu(void) { return 1; }
