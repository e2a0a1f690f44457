! Print du/dt and dv/dt from the manual's routine for one stage of a channel.
program channel_stage
  use, intrinsic :: iso_fortran_env, only: dp => real64
  use sgs_closure
  use channel_closure
  implicit none

  type(sgs_mesh) :: mesh
  integer :: n(3), count, orientation
  real(dp) :: tau_p, mass
  real(dp), allocatable, dimension(:, :, :, :) :: u, h, psi, du_dt
  real(dp), allocatable, dimension(:, :) :: x, v, dv_dt

  read (*, *) n, count, orientation
  mesh%cells = n
  allocate (mesh%faces(n(2) + 1), u(n(1), n(2), n(3), 3), h(n(1), n(2), n(3), 6), x(3, count))
  allocate (psi, du_dt, mold=u)
  allocate (v, dv_dt, mold=x)
  read (*, *) mesh%lengths, mesh%viscosity, mesh%dt, mesh%faces, tau_p, mass, u, x, v
  du_dt = 0
  call add_closure(mesh, orientation, 1, u, h, psi, x, v, tau_p, mass, du_dt, dv_dt)
  print '(es26.17e3)', du_dt, dv_dt
end program channel_stage
