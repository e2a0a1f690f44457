! Compare the closure, in a channel and in a periodic box and in every orientation, with what the
! solver of hpc-sgs computed.
program sgs_check
  use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit
  use sgs_closure
  implicit none

  ! Of an array's largest value.
  real(dp), parameter :: tolerance = 1e-12_dp
  real(dp) :: head(10), worst
  integer :: orientation, checked(2), m

  worst = 0
  do m = 1, 2
    call read_values(10, head)
    call check(nint(head(:3)), nint(head(9)), checked(m))
  end do
  print '(a, i0, a, i0, a, es7.1)', 'passed in ', checked(1), ' orientation(s) of a channel and ', &
    checked(2), ' of a box, with a largest relative difference of ', worst

contains

  subroutine check(n, count, orientations)
    integer, intent(in) :: n(3), count
    integer, intent(out) :: orientations
    type(sgs_mesh) :: mesh
    real(dp), dimension(n(1), n(2), n(3), 3) :: u, potential, seen, spread
    real(dp) :: faces(n(2) + 1), stress(n(1), n(2), n(3), 6)
    real(dp), dimension(3, count) :: x, forces, values
    integer :: p
    logical :: lost

    mesh%cells = n
    mesh%lengths = head(4:6)
    mesh%viscosity = head(7)
    mesh%dt = head(10)
    call read_values(size(faces), faces)
    if (head(8) > 0) allocate (mesh%faces, source=faces)
    call read_values(size(u), u)
    call read_values(size(x), x)
    call read_values(size(forces), forces)

    orientation = 0
    spread = 0
    do p = 1, count
      call sgs_interpolate(mesh, u, x(:, p), values(:, p), lost)
      call sgs_spread(mesh, x(:, p), forces(:, p), spread, lost)
    end do
    call compare('the interpolated velocity', size(values), values)
    call compare('the spread force', size(spread), spread)
    orientations = sgs_orientations(mesh)
    do orientation = 0, orientations - 1
      call sgs_stress(mesh, orientation, u, stress)
      call compare('the stress', size(stress), stress)
      call sgs_potential(mesh, orientation, u, potential)
      call sgs_seen_flow(mesh, u, potential, seen)
      call compare('the seen flow', size(seen), seen)
    end do
  end subroutine check

${comparing}
end program sgs_check
