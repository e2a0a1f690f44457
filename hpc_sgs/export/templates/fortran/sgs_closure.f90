! ${head}
!
! The mesh is staggered, with the same spacing along every axis. In units of the spacing from a
! cell's lowest corner, velocity component c lies at 0 along axis c and at 1/2 along the others.
! A normal stress lies at the centre. A shear stress h_ab lies at 0 along a and b, and at 1/2
! along any other axis. The velocity must be free of divergence on this mesh.
!
! The host adds div(stress) to du/dt, and h_p less its mean over all particles to dv/dt.
! Every routine is pure, so any number of threads may call them at once. Reals are real64.
module sgs_closure
  use sgs_weights
  implicit none
  private
  public :: sgs_cell_stress, sgs_particle_terms, sgs_box_stress, sgs_box_particles, sgs_remove_mean

  integer, parameter, public :: sgs_dimensions = ${dimensions}
  ! In the order ${stress_names}.
  integer, parameter, public :: sgs_stresses = ${stresses}
  ! Draw `orientation` evenly from 0 to this less 1 at each time step: one number for all cells,
  ! particles, stages and ranks. Any other number is taken modulo this.
  integer, parameter, public :: sgs_orientations = ${orientations}
  ! Each component of h_p is multiplied by 1 + sgs_noise * draw.
  real(dp), parameter, public :: sgs_noise = ${noise}
  ! If this is false, all of sgs_langevin but `speed` is 0, and particles need carry nothing.
  logical, parameter, public :: sgs_has_langevin = ${langevin} == 1

  ! In the host's units. `viscosity` is kinematic, `tau_p` the particles' relaxation time, and `dt`
  ! the time step.
  type, public :: sgs_flow
    real(dp) :: spacing, viscosity, tau_p, dt
  end type sgs_flow

  ! Each particle carries a vector w, which starts at zero:
  !     dw = (drift - relaxation * w) dt + diffusion dW,
  ! and speed * w / tau_p joins its acceleration.
  type, public :: sgs_langevin
    real(dp) :: drift(sgs_dimensions), diffusion(sgs_dimensions), relaxation, speed
  end type sgs_langevin

  integer, parameter :: d = sgs_dimensions, patch_cells = ${patch_cells}
  real(dp), parameter :: stress_scale = ${stress_scale}, acceleration_scale = ${acceleration_scale}
  real(dp), parameter :: diffusion_factor = ${diffusion_factor}
  real(dp), parameter :: relaxation_rate = ${relaxation_rate}

  integer, parameter :: patch_stride(d) = [${patch_strides}]
  integer, parameter :: stress_axes(2, sgs_stresses) = 1 + reshape([ &
    ${pairs}], [2, sgs_stresses])
  integer, parameter :: view_axes(d, sgs_orientations) = 1 + reshape([ &
    ${view_axes}], [d, sgs_orientations])
  integer, parameter :: view_signs(d, sgs_orientations) = reshape([ &
    ${view_signs}], [d, sgs_orientations])

  ! A patch as the networks see it. Its axis k is sign(k) times the mesh's axis(k), and a node along
  ! it is step(k) further in the patch. Its component c has its node (0, 0, ...) at origin(c).
  type :: patch_view
    integer :: axis(d), sign(d), step(d), origin(d)
  end type patch_view

  ! fraction(k, c) is how far it lies past component c's origin, along axis k.
  type :: particle_view
    real(dp) :: v(d), fraction(d, d)
  end type particle_view

  ! What multiplies the particle network's outputs. `rate` is the unit of 1 / time.
  type :: particle_units
    real(dp) :: acceleration, rate, diffusion, speed
  end type particle_units

contains

  ! ---- One cell, one particle ----

  ! The stresses that one cell gives. patch(${ijk}, c) is the velocity around it, with the cell at 0.
  ! A mirrored orientation gives a shear stress on a far edge: h_ab belongs to the cell that is
  ! shift(a) cells further along a, and shift(b) along b. Each shift is 0 or 1, and depends on the
  ! orientation alone.
  pure subroutine sgs_cell_stress(flow, orientation, patch, stress, shift)
    type(sgs_flow), intent(in) :: flow
    integer, intent(in) :: orientation
    real(dp), intent(in) :: patch(${patch_bounds}, d)
    real(dp), intent(out) :: stress(sgs_stresses)
    integer, intent(out) :: shift(d)
    type(patch_view) :: view
    real(dp) :: outputs(sgs_stresses), tensor(d, d), unit
    integer :: s, a, b

    view = view_of(orientation)
    ! Along a mirrored axis, the low side of a cell is its far one.
    shift(view%axis) = merge(1, 0, view%sign < 0)
    where (view%sign < 0) view%origin = view%origin - view%step
    call stress_outputs(flow, view, patch, outputs, unit)
    do s = 1, sgs_stresses
      a = stress_axes(1, s)
      b = stress_axes(2, s)
      outputs(s) = view%sign(a) * view%sign(b) * stress_scale * unit * outputs(s)
      tensor(view%axis(a), view%axis(b)) = outputs(s)
      tensor(view%axis(b), view%axis(a)) = outputs(s)
    end do
    do s = 1, sgs_stresses
      stress(s) = tensor(stress_axes(1, s), stress_axes(2, s))
    end do
  end subroutine sgs_cell_stress

  ! One particle with velocity v, which lies `fraction` of the way through the patch's middle cell
  ! along each axis. `draws` are standard normal, and new at each time step.
  pure subroutine sgs_particle_terms(flow, orientation, patch, fraction, v, h_p, draws, langevin)
    type(sgs_flow), intent(in) :: flow
    integer, intent(in) :: orientation
    real(dp), intent(in) :: patch(${patch_bounds}, d), fraction(d), v(d)
    real(dp), intent(out) :: h_p(d)
    real(dp), intent(in), optional :: draws(d)
    type(sgs_langevin), intent(out), optional :: langevin
    type(patch_view) :: view
    type(particle_view) :: particle
    type(particle_units) :: unit
    real(dp) :: outputs(3 * d), place
    integer :: c, k, behind, mirrored

    view = view_of(orientation)
    particle%v = view%sign * v(view%axis)
    do c = 1, d
      do k = 1, d
        place = fraction(view%axis(k)) - merge(0.0_dp, 0.5_dp, k == c)
        behind = merge(1, 0, place < 0)
        mirrored = merge(1, 0, view%sign(k) < 0)
        view%origin(c) = view%origin(c) + (mirrored - behind) * patch_stride(view%axis(k))
        particle%fraction(k, c) = mirrored + view%sign(k) * (place + behind)
      end do
    end do
    ! h_p, and then any drift and diffusion.
    outputs = 0
    call particle_outputs(flow, view, patch, particle, outputs(:size(particle_bias)), unit)
    h_p(view%axis) = view%sign * acceleration_scale * unit%acceleration * outputs(:d)
    if (present(draws)) h_p = h_p * (1 + sgs_noise * draws)
    if (present(langevin)) then
      langevin%drift(view%axis) = view%sign * acceleration_scale * unit%rate * outputs(d + 1:2 * d)
      langevin%diffusion(view%axis) = diffusion_factor * unit%diffusion * outputs(2 * d + 1:)
      langevin%relaxation = relaxation_rate * unit%rate
      langevin%speed = unit%speed
    end if
  end subroutine sgs_particle_terms

  ! ---- A whole periodic box ----

  ! stress(${ijk}, s) from u(${ijk}, c). Neither has ghost cells.
  pure subroutine sgs_box_stress(flow, orientation, u, stress)
    type(sgs_flow), intent(in) :: flow
    integer, intent(in) :: orientation
    real(dp), intent(in) :: u(${all_cells}, :)
    real(dp), intent(out) :: stress(${all_cells}, :)
    real(dp) :: found(sgs_stresses)
    integer :: n(d), cell(d), shift(d), place(d), axes(2), m, a, s

    n = [(size(u, a), a = 1, d)]
    do m = 0, product(n) - 1
      cell = [(mod(m / product(n(:a - 1)), n(a)), a = 1, d)]
      call sgs_cell_stress(flow, orientation, patch_around(u, cell), found, shift)
      do s = 1, sgs_stresses
        axes = stress_axes(:, s)
        place = cell
        if (axes(1) /= axes(2)) place(axes) = cell(axes) + shift(axes)
        place = 1 + mod(place, n)
        stress(${at_place}, s) = found(s)
      end do
    end do
  end subroutine sgs_box_stress

  ! The same box's particles. x, v, h_p and draws are (sgs_dimensions, particles), and x counts from
  ! the first cell's lowest corner. h_p still has its mean.
  pure subroutine sgs_box_particles(flow, orientation, u, x, v, h_p, draws, langevin)
    type(sgs_flow), intent(in) :: flow
    integer, intent(in) :: orientation
    real(dp), intent(in) :: u(${all_cells}, :), x(:, :), v(:, :)
    real(dp), intent(out) :: h_p(:, :)
    real(dp), intent(in), optional :: draws(:, :)
    type(sgs_langevin), intent(out), optional :: langevin(:)
    type(sgs_langevin) :: terms
    real(dp) :: place(d), own_draws(d)
    integer :: n(d), cell(d), a, p

    n = [(size(u, a), a = 1, d)]
    own_draws = 0
    do p = 1, size(x, 2)
      place = modulo(x(:, p) * (1 / flow%spacing), real(n, dp))
      ! A position that has blown up must not become an index.
      cell = int(merge(place, 0.0_dp, place >= 0 .and. place <= n))
      if (present(draws)) own_draws = draws(:, p)
      call sgs_particle_terms(flow, orientation, patch_around(u, cell), place - cell, v(:, p), &
                              h_p(:, p), own_draws, terms)
      if (present(langevin)) langevin(p) = terms
    end do
  end subroutine sgs_box_particles

  ! For a host that has all its particles in one array.
  pure subroutine sgs_remove_mean(h_p)
    real(dp), intent(inout) :: h_p(:, :)
    integer :: c

    do c = 1, d
      h_p(c, :) = h_p(c, :) - sum(h_p(c, :)) / max(size(h_p, 2), 1)
    end do
  end subroutine sgs_remove_mean

  ! `cell` counts from 0.
  pure function patch_around(u, cell) result(patch)
    real(dp), intent(in) :: u(${all_cells}, :)
    integer, intent(in) :: cell(d)
    real(dp) :: patch(${patch_bounds}, d)
    integer :: near(5, d), a

    do a = 1, d
      near(:, a) = 1 + modulo(cell(a) + [-2, -1, 0, 1, 2], size(u, a))
    end do
    patch = u(${near_cells}, :d)
  end function patch_around

  ! ---- A patch as the networks see it ----

  pure function view_of(orientation) result(view)
    integer, intent(in) :: orientation
    type(patch_view) :: view

    view%axis = view_axes(:, 1 + modulo(orientation, sgs_orientations))
    view%sign = view_signs(:, 1 + modulo(orientation, sgs_orientations))
    view%step = view%sign * patch_stride(view%axis)
    view%origin = (view%axis - 1) * patch_cells + (patch_cells + 1) / 2
  end function view_of

  pure real(dp) function velocity(view, patch, c, offset)
    type(patch_view), intent(in) :: view
    real(dp), intent(in) :: patch(d * patch_cells)
    integer, intent(in) :: c, offset

    velocity = view%sign(c) * patch(view%origin(c) + offset)
  end function velocity

${family}

${network}
end module sgs_closure
