! The paper's queue from Fortran: prints the peak blocking and the share lost.
program ward
  use, intrinsic :: iso_c_binding
  implicit none

  interface
    integer(c_int32_t) function lossq_servers_constant(servers, made) bind(c)
      import
      integer(c_int64_t), value :: servers
      type(c_ptr) :: made
    end function
    integer(c_int32_t) function lossq_rate_sinusoid(mean, amplitude, period, made) bind(c)
      import
      real(c_double), value :: mean, amplitude, period
      type(c_ptr) :: made
    end function
    integer(c_int32_t) function lossq_service_lognormal(mean, scv, made) bind(c)
      import
      real(c_double), value :: mean, scv
      type(c_ptr) :: made
    end function
    integer(c_int32_t) function lossq_model_queue(servers, rate, service, initial, elapsed, made) &
      bind(c)
      import
      type(c_ptr), value :: servers, rate, service, elapsed
      integer(c_int64_t), value :: initial
      type(c_ptr) :: made
    end function
    integer(c_int32_t) function lossq_solve(model, horizon, step, options, made) bind(c)
      import
      type(c_ptr), value :: model, options
      real(c_double), value :: horizon, step
      type(c_ptr) :: made
    end function
    integer(c_int32_t) function lossq_result_array(solved, name, values, length) bind(c)
      import
      type(c_ptr), value :: solved
      character(kind=c_char) :: name(*)
      type(c_ptr) :: values
      integer(c_int64_t) :: length
    end function
  end interface

  ! The handles last until the program ends, so they are not freed.
  type(c_ptr) :: servers, rate, service, model, solved

  call check(lossq_servers_constant(100_c_int64_t, servers))
  call check(lossq_rate_sinusoid(35d0, 0.5d0, 24d0, rate))
  call check(lossq_service_lognormal(4d0, 2d0, service))
  call check(lossq_model_queue(servers, rate, service, 0_c_int64_t, c_null_ptr, model))
  call check(lossq_solve(model, 96d0, 1d0 / 12, c_null_ptr, solved))
  print '(2f16.12)', largest("blocking"), largest("lost_share")

contains

  real(c_double) function largest(name)
    character(*), intent(in) :: name
    type(c_ptr) :: address
    integer(c_int64_t) :: length
    real(c_double), pointer :: values(:)
    call check(lossq_result_array(solved, name // c_null_char, address, length))
    call c_f_pointer(address, values, [length])
    largest = maxval(values)
  end function

  subroutine check(status)
    integer(c_int32_t), intent(in) :: status
    if (status /= 0) error stop "a call to lossq failed"
  end subroutine

end program
