// Package mpi runs a mesh on the processes that mpirun started. It needs cgo
// and the build tag mpi, and is empty without them.
//
// It uses only MPI's messages between pairs. MPI_Allreduce adds in an order of
// its own, and cannot be left when a peer fails.
package mpi
