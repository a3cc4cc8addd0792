! The example host, after OpenMP has made threads that trap and round in their own way.
program threaded_host
  use, intrinsic :: ieee_arithmetic
  use climate, only: run
  use omp_lib, only: omp_get_thread_num
  implicit none

  !$omp parallel num_threads(2)
  if (omp_get_thread_num() > 0) call ieee_set_rounding_mode(ieee_up)
  !$omp end parallel
  call run("ice_cap.config", prints=.true.)
end program
