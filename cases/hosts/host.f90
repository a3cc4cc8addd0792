! Usage: host ICE.config
program host
  use climate, only: run
  implicit none
  character(4096) :: config

  if (command_argument_count() /= 1) error stop "Usage: host ICE.config"
  call get_command_argument(1, config)
  call run(config, prints=.true.)
end program
