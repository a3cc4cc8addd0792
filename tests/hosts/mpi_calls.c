/* MPI for parallel_host.f90, because the mpich wheel has no Fortran bindings. */
#include <assert.h>
#include <mpi.h>
#include <string.h>

#include "cism_bmi.h"

static void refused(int communicator, const char *words)
{
    cism_bmi *model;
    assert(cism_bmi_create_parallel("glad", communicator, &model) == CISM_BMI_FAILURE);
    assert(strstr(cism_bmi_last_error(), words));
}

void start_mpi(int *rank, int *communicator)
{
    int size;
    MPI_Comm ice;
    refused(0, "MPI is not running");
    MPI_Init(NULL, NULL);
    refused(12345, "is not a communicator");
    refused(MPI_Comm_c2f(MPI_COMM_NULL), "is not a communicator");
    MPI_Comm_rank(MPI_COMM_WORLD, rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    MPI_Comm_split(MPI_COMM_WORLD, *rank == size - 1, *rank, &ice);
    *communicator = MPI_Comm_c2f(ice);
    if (*rank == size - 1)
        *rank = -1;
}

void end_mpi(void)
{
    MPI_Errhandler handler;
    MPI_Comm_get_errhandler(MPI_COMM_WORLD, &handler);
    assert(handler == MPI_ERRORS_ARE_FATAL);
    MPI_Finalize();
}
