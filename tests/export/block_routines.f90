! Run every routine of a seen-flow closure on one block, through C's calling convention.
subroutine on_block(numbers, reals, u, x, stress, potential, seen, value, spread, lost) bind(c)
  use, intrinsic :: iso_c_binding, only: c_int, c_double
  use sgs_closure
  implicit none
  ! The stored shape, the cells, first, count, the orientation, and the number of faces.
  integer(c_int), intent(in) :: numbers(14)
  real(c_double), intent(in) :: reals(5 + numbers(14)), x(3)
  real(c_double), intent(in) :: u(numbers(1), numbers(2), numbers(3), 3)
  real(c_double), intent(out) :: stress(numbers(1), numbers(2), numbers(3), 6), value(3)
  real(c_double), intent(inout), dimension(numbers(1), numbers(2), numbers(3), 3) :: &
    potential, seen, spread
  integer(c_int), intent(out) :: lost
  type(sgs_mesh) :: mesh
  logical :: is_lost(2)

  mesh%cells = numbers(4:6)
  mesh%first = numbers(7:9)
  mesh%count = numbers(10:12)
  mesh%lengths = reals(:3)
  mesh%viscosity = reals(4)
  mesh%dt = reals(5)
  if (numbers(14) > 0) then
    allocate (mesh%faces(0:numbers(14) - 1))
    mesh%faces(:) = reals(6:)
  end if
  call sgs_stress(mesh, numbers(13), u, stress)
  call sgs_potential(mesh, numbers(13), u, potential)
  call sgs_seen_flow(mesh, u, potential, seen)
  call sgs_interpolate(mesh, u, x, value, is_lost(1))
  call sgs_spread(mesh, x, value, spread, is_lost(2))
  lost = count(is_lost)
end subroutine on_block
