"""What ratfrac is measured against. bench/mpi holds the peers that run on PETSc."""
