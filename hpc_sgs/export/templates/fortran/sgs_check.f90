! Compare the closure, in every orientation, with what the solver of hpc-sgs computed.
program sgs_check
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use sgs_closure
  implicit none

  integer, parameter :: d = sgs_dimensions
  ! Of an array's largest value.
  real(dp), parameter :: tolerance = 1e-12_dp
  type(sgs_flow) :: flow
  real(dp) :: head(6), worst
  integer :: orientation

  call read_values(2, head(:2))
  call read_values(4, head(3:))
  flow = sgs_flow(spacing=head(3), viscosity=head(4), tau_p=head(5), dt=head(6))
  worst = 0
  call check(nint(head(1)), nint(head(2)))
  print '(a, i0, a, es7.1)', 'passed in ', sgs_orientations, &
    ' orientation(s), with a largest relative difference of ', worst

contains

  subroutine check(n, count)
    integer, intent(in) :: n, count
    real(dp) :: u(${n_cells}, d), stress(${n_cells}, sgs_stresses)
    real(dp), dimension(d, count) :: x, v, w, draws, white_noise, acceleration, w_slope
    type(sgs_langevin) :: langevin(count)
    integer :: p

    call read_values(size(u), u)
    call read_values(size(x), x)
    call read_values(size(v), v)
    call read_values(size(w), w)
    do orientation = 0, sgs_orientations - 1
      call sgs_box_stress(flow, orientation, u, stress)
      call compare('the stress', size(stress), stress)

      call read_values(size(draws), draws)
      call read_values(size(white_noise), white_noise)  ! dW / dt
      call sgs_box_particles(flow, orientation, u, x, v, acceleration, draws, langevin)
      call sgs_remove_mean(acceleration)
      do p = 1, count
        if (sgs_has_langevin) then
          acceleration(:, p) = acceleration(:, p) + langevin(p)%speed * w(:, p) / flow%tau_p
        end if
        w_slope(:, p) = langevin(p)%drift - langevin(p)%relaxation * w(:, p) &
          + langevin(p)%diffusion * white_noise(:, p)
      end do
      call compare('the acceleration', size(acceleration), acceleration)
      call compare('dw/dt', size(w_slope), w_slope)
    end do
  end subroutine check

${comparing}
end program sgs_check
