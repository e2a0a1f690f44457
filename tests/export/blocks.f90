! Print the stress and h_p of a periodic box twice: from the routines for a whole box, and from the
! manual's routines for a block, with the box cut in two across x.
program blocks
  use, intrinsic :: iso_fortran_env, only: real64
  use sgs_closure
  use block_closure
  implicit none

  type(sgs_flow) :: flow
  integer :: n(3), count, orientation, first, last, half, i, p
  real(real64), allocatable :: u(:, :, :, :), stress(:, :, :, :), x(:, :), v(:, :), h_p(:, :)
  real(real64), allocatable :: padded(:, :, :, :), h(:, :, :, :)
  real(real64) :: corner(3)

  read (*, *) n, count, orientation
  allocate (u(n(1), n(2), n(3), 3), stress(n(1), n(2), n(3), 6))
  allocate (x(3, count), v(3, count), h_p(3, count))
  read (*, *) flow, u, x, v

  call sgs_box_stress(flow, orientation, u, stress)
  call sgs_box_particles(flow, orientation, u, x, v, h_p)
  print '(es26.17e3)', stress, h_p

  stress = 0
  h_p = 0
  allocate (h(0:n(1) / 2 + 1, 0:n(2) + 1, 0:n(3) + 1, 6))
  allocate (padded(n(1) / 2 + 6, n(2) + 6, n(3) + 6, 3))
  do half = 0, 1
    first = half * n(1) / 2 + 1
    last = first + n(1) / 2 - 1
    padded(:, :, :, :) = u([(1 + modulo(i - 1, n(1)), i = first - 3, last + 3)], &
                           [(1 + modulo(i - 1, n(2)), i = -2, n(2) + 3)], &
                           [(1 + modulo(i - 1, n(3)), i = -2, n(3) + 3)], :)
    call block_stress(flow, orientation, [n(1) / 2, n(2), n(3)], padded, h)
    stress(first:last, :, :, :) = h(1:n(1) / 2, 1:n(2), 1:n(3), :)
    corner = [first - 1, 0, 0] * flow%spacing
    do p = 1, count
      if (x(1, p) < corner(1) .or. x(1, p) >= last * flow%spacing) cycle
      call block_particle(flow, orientation, padded, x(:, p) - corner, v(:, p), h_p(:, p))
    end do
  end do
  print '(es26.17e3)', stress, h_p
end program blocks
