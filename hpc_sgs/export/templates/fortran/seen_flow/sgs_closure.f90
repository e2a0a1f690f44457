! ${head}
!
! The mesh is staggered. Velocity component c lies on a cell's lowest face across axis c, a normal
! stress at its centre, and a shear stress h_ab on its lowest edge along the third axis. The
! velocity must be free of divergence on this mesh. Any walls lie across y. A field is
! (i, j, k, component), with i along x, and what lies on the upper wall is zero and is not stored.
!
! The host adds div(stress) to du/dt, and its particles feel the seen flow, interpolated as here.
! Every routine is pure, so threads may call them at once on outputs of their own. Reals are real64.
module sgs_closure
  use, intrinsic :: ieee_arithmetic, only: ieee_value, ieee_quiet_nan
  use sgs_weights
  implicit none
  private
  public :: sgs_orientations, sgs_stress, sgs_potential, sgs_seen_flow, sgs_interpolate, sgs_spread

  ! If this is true, call sgs_stress and sgs_potential at the start of a time step, and keep what
  ! they give through its stages. Otherwise call them at every stage.
  logical, parameter, public :: sgs_once_a_step = ${once_a_step} == 1
  integer, parameter, public :: sgs_ghosts = 3

  ! In the host's units.
  type, public :: sgs_mesh
    integer :: cells(3)  ! of the whole domain
    real(dp) :: lengths(3)  ! of the whole domain, whose lowest corner is the origin
    real(dp) :: viscosity  ! kinematic
    real(dp) :: dt  ! the time step, which may limit the stress where the flow is fast
    ! A channel's cells(2) + 1 heights, from 0 to lengths(2). A periodic box leaves them out.
    real(dp), allocatable :: faces(:)
    ! Leave these at zero along an axis that is not cut among processes. Along one that is, the
    ! block has `count` cells from number `first`, which counts from 0, and every field has
    ! sgs_ghosts more on each side. The host fills those of an input, except beyond a wall.
    integer :: first(3) = 0, count(3) = 0
  end type sgs_mesh

  integer, parameter :: y = 2, differences = 18, orientations = ${orientations}
  real(dp), parameter :: stress_scale = ${stress_scale}, potential_scale = ${potential_scale}
  real(dp), parameter :: viscous_reynolds = ${viscous_reynolds}, no_conditions(2) = 0

  integer, parameter :: stress_axes(2, 6) = 1 + reshape([${pairs}], [2, 6])
  integer, parameter :: stress_of(3, 3) = reshape([1, 4, 5, 4, 2, 6, 5, 6, 3], [3, 3])
  integer, parameter :: one_along(3, 3) = reshape([1, 0, 0, 0, 1, 0, 0, 0, 1], [3, 3])
  ! The networks' axis k is signs(k) times the mesh's axes(k). The mirror images come first.
  integer, parameter :: view_axes(3, orientations) = 1 + reshape([ &
    ${view_axes}], [3, orientations])
  integer, parameter :: view_signs(3, orientations) = reshape([ &
    ${view_signs}], [3, orientations])

  ! Along one axis, for the numbers cell - 1 to cell + 2: where they are stored, and their weights.
  ! Those at (:, 0) serve a component that lies in the cells, and at (:, 1) one on the faces.
  type :: axis_stencil
    integer :: cell, place(4)
    real(dp) :: weight(4, 0:1)
  end type axis_stencil

contains

  ! ---- The stress and the potential ----

  ! Draw `orientation` evenly from 0 to this less 1 at each time step: one number for all stages and
  ! ranks. Any other number is taken modulo this.
  pure integer function sgs_orientations(mesh)
    type(sgs_mesh), intent(in) :: mesh
    real(dp) :: sides(3)

    sides = mesh%lengths / mesh%cells
    sgs_orientations = orientations
    if (allocated(mesh%faces) .or. minval(sides) < (1 - 1e-6_dp) * maxval(sides)) then
      sgs_orientations = min(orientations, 8)
    end if
  end function sgs_orientations

  ! h11, h22, h33, h12, h13 and h23. It is also set in the ghost cells that its divergence needs.
  pure subroutine sgs_stress(mesh, orientation, u, stress)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: orientation
    real(dp), intent(in) :: u(:, :, :, :)
    real(dp), intent(out) :: stress(:, :, :, :)
    real(dp) :: inputs(stress_inputs), outputs(6), speed, cell_size, courant
    integer :: axes(3), signs(3), low(3), high(3), at(3), pair(2), i, j, k, s

    axes = view_axes(:, 1 + modulo(orientation, sgs_orientations(mesh)))
    signs = view_signs(:, 1 + modulo(orientation, sgs_orientations(mesh)))
    stress = 0
    call cell_range(mesh, 1, low, high)
    do k = low(3), high(3)
      do j = low(2), high(2)
        do i = low(1), high(1)
          call cell_inputs(mesh, axes, signs, u, [i, j, k], inputs, speed, cell_size)
          call network(stress_layers, stress_bias, no_conditions, inputs, outputs)
          courant = speed * mesh%dt / minval(width(mesh, [1, 2, 3], [i, j, k]))
          outputs = stress_scale * speed**2 / max(1.0_dp, ${inverse_limit} * courant) * outputs
          at = place(mesh, [1, 2, 3], [i, j, k])
          stress(at(1), at(2), at(3), axes) = outputs(:3)
          do s = 4, 6
            pair = stress_axes(:, s)
            call set_on_edge(mesh, axes(pair), signs(pair), [i, j, k], outputs(s), &
                             stress(:, :, :, stress_of(axes(pair(1)), axes(pair(2)))))
          end do
        end do
      end do
    end do
  end subroutine sgs_stress

  ! Component e lies on a cell's lowest edge along e. It is also set where its curl needs it.
  pure subroutine sgs_potential(mesh, orientation, u, potential)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: orientation
    real(dp), intent(in) :: u(:, :, :, :)
    real(dp), intent(out) :: potential(:, :, :, :)
    real(dp) :: inputs(particle_inputs), outputs(3), speed, cell_size
    integer :: axes(3), signs(3), low(3), high(3), pair(2), handedness, i, j, k, c

    axes = view_axes(:, 1 + modulo(orientation, sgs_orientations(mesh)))
    signs = view_signs(:, 1 + modulo(orientation, sgs_orientations(mesh)))
    ! Swapping two axes reverses a curl.
    handedness = merge(1, -1, axes(2) == 1 + mod(axes(1), 3))
    potential = 0
    call cell_range(mesh, 1, low, high)
    do k = low(3), high(3)
      do j = low(2), high(2)
        do i = low(1), high(1)
          call cell_inputs(mesh, axes, signs, u, [i, j, k], inputs, speed, cell_size)
          call network(particle_layers, particle_bias, no_conditions, inputs, outputs)
          outputs = handedness * potential_scale * speed * cell_size * outputs
          do c = 1, 3
            pair = 1 + mod([c, c + 1], 3)
            call set_on_edge(mesh, axes(pair), signs(pair), [i, j, k], outputs(c), &
                             potential(:, :, :, axes(c)))
          end do
        end do
      end do
    end do
  end subroutine sgs_potential

  ! At every stage: seen = u + curl(potential). Its ghost cells are left as they are.
  pure subroutine sgs_seen_flow(mesh, u, potential, seen)
    type(sgs_mesh), intent(in) :: mesh
    real(dp), intent(in) :: u(:, :, :, :), potential(:, :, :, :)
    real(dp), intent(inout) :: seen(:, :, :, :)
    integer :: low(3), high(3), at(3), pair(2), i, j, k, c

    call cell_range(mesh, 0, low, high)
    do k = low(3), high(3)
      do j = low(2), high(2)
        do i = low(1), high(1)
          at = place(mesh, [1, 2, 3], [i, j, k])
          do c = 1, 3
            pair = 1 + mod([c, c + 1], 3)
            seen(at(1), at(2), at(3), c) = velocity(mesh, u, c, [i, j, k]) &
              + slope(mesh, potential(:, :, :, pair(2)), pair(1), [i, j, k]) &
              - slope(mesh, potential(:, :, :, pair(1)), pair(2), [i, j, k])
          end do
        end do
      end do
    end do
  end subroutine sgs_seen_flow

  ! `cell_size` is the cube root of the cell's volume.
  pure subroutine cell_inputs(mesh, axes, signs, u, cell, inputs, speed, cell_size)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: axes(3), signs(3), cell(3)
    real(dp), intent(in) :: u(:, :, :, :)
    real(dp), intent(out) :: inputs(:), speed, cell_size
    real(dp) :: here, sides(3), nearness(3), viscous, height
    integer :: node(3), c, k, side, next

    next = 0
    do c = 1, 3
      ! Along a mirrored axis, the low side of a cell is its far one.
      node = cell + merge(one_along(:, axes(c)), 0, signs(c) < 0)
      here = velocity(mesh, u, axes(c), node)
      do k = 1, 3
        do side = -1, 1, 2
          next = next + 1
          inputs(next) = signs(c) &
            * (here - velocity(mesh, u, axes(c), node + side * signs(k) * one_along(:, axes(k))))
        end do
      end do
    end do
    speed = sqrt(sum(inputs(:differences)**2) / differences + 1e-20_dp)
    viscous = viscous_reynolds * mesh%viscosity
    sides = width(mesh, [1, 2, 3], cell)
    cell_size = product(sides)**(1 / 3.0_dp)
    nearness = 0
    if (allocated(mesh%faces)) then
      height = face(mesh, cell(y)) + sides(y) / 2
      nearness(y) = sides(y) / 2 * (1 / height - 1 / (mesh%lengths(y) - height))
    end if
    inputs(:differences) = inputs(:differences) / speed
    inputs(differences + 1:) = [viscous / (viscous + speed * cell_size), &
                                log(sides(axes) / cell_size), signs * nearness(axes)]
  end subroutine cell_inputs

  ! On the edge of a cell that is lowest along two of the networks' axes, unless that is a wall.
  pure subroutine set_on_edge(mesh, axes, signs, cell, value, field)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: axes(2), signs(2), cell(3)
    real(dp), intent(in) :: value
    real(dp), intent(inout) :: field(:, :, :)
    integer :: edge(3)

    edge = cell
    edge(axes) = cell(axes) + merge(1, 0, signs < 0)
    if (any(is_wall(mesh, axes, edge(axes)))) return
    edge = place(mesh, [1, 2, 3], edge)
    field(edge(1), edge(2), edge(3)) = product(signs) * value
  end subroutine set_on_edge

  ! Across a cell, along axis a.
  pure real(dp) function slope(mesh, field, a, cell)
    type(sgs_mesh), intent(in) :: mesh
    real(dp), intent(in) :: field(:, :, :)
    integer, intent(in) :: a, cell(3)
    integer :: at(3), next(3)

    at = place(mesh, [1, 2, 3], cell)
    next = place(mesh, [1, 2, 3], cell + one_along(:, a))
    slope = field(next(1), next(2), next(3)) - field(at(1), at(2), at(3))
    slope = slope / width(mesh, a, cell(a))
  end function slope

  ! ---- The interpolation ----

  ! A velocity field at the position x, with no divergence at any point. x may lie beyond a periodic
  ! side, is clipped to the walls, and may be one cell outside a block. If it is further out, or not
  ! finite, it is `lost` and the value is NaN.
  pure subroutine sgs_interpolate(mesh, field, x, value, lost)
    type(sgs_mesh), intent(in) :: mesh
    real(dp), intent(in) :: field(:, :, :, :), x(3)
    real(dp), intent(out) :: value(3)
    logical, intent(out) :: lost
    type(axis_stencil) :: s(3)
    integer :: c, own(3), i, j, k

    call find_stencils(mesh, x, s, lost)
    value = 0
    if (lost) value = ieee_value(value, ieee_quiet_nan)
    if (lost) return
    do c = 1, 3
      own = one_along(:, c)
      do k = 1, 3 + own(3)
        do j = 1, 3 + own(2)
          do i = 1, 3 + own(1)
            value(c) = value(c) + field(s(1)%place(i), s(2)%place(j), s(3)%place(k), c) &
              * s(1)%weight(i, own(1)) * s(2)%weight(j, own(2)) * s(3)%weight(k, own(3))
          end do
        end do
      end do
    end do
  end subroutine sgs_interpolate

  ! The transpose: add `force` at x to a field of force per volume, and nothing to a wall. What it
  ! adds to ghost cells, the host adds to the cells that they stand for.
  pure subroutine sgs_spread(mesh, x, force, field, lost)
    type(sgs_mesh), intent(in) :: mesh
    real(dp), intent(in) :: x(3), force(3)
    real(dp), intent(inout) :: field(:, :, :, :)
    logical, intent(out) :: lost
    type(axis_stencil) :: s(3)
    real(dp) :: widths(0:4)
    integer :: c, own(3), i, j, k

    call find_stencils(mesh, x, s, lost)
    if (lost) return
    ! Each node's volume is a product over the axes too.
    do c = 1, 3
      widths = width(mesh, c, s(c)%cell + [-2, -1, 0, 1, 2])
      s(c)%weight(:, 0) = s(c)%weight(:, 0) / widths(1:)
      s(c)%weight(:, 1) = s(c)%weight(:, 1) / ((widths(:3) + widths(1:)) / 2)
    end do
    do c = 1, 3
      own = one_along(:, c)
      do k = 1, 3 + own(3)
        do j = 1, 3 + own(2)
          do i = 1, 3 + own(1)
            associate (node => field(s(1)%place(i), s(2)%place(j), s(3)%place(k), c))
              node = node + force(c) &
                * s(1)%weight(i, own(1)) * s(2)%weight(j, own(2)) * s(3)%weight(k, own(3))
            end associate
          end do
        end do
      end do
    end do
  end subroutine sgs_spread

  pure subroutine find_stencils(mesh, x, stencils, lost)
    type(sgs_mesh), intent(in) :: mesh
    real(dp), intent(in) :: x(3)
    type(axis_stencil), intent(out) :: stencils(3)
    logical, intent(out) :: lost
    real(dp) :: t, widths(3), slopes(3)
    integer :: a, near(4)
    logical :: walls(4)

    do a = 1, 3
      call locate(mesh, a, x(a), stencils(a)%cell, t, lost)
      if (lost) return
      near = stencils(a)%cell + [-1, 0, 1, 2]
      walls = is_wall(mesh, a, near)
      widths = width(mesh, a, near(:3))
      stencils(a)%weight(:, 0) = [through_faces(widths, walls(2:3), &
        (1 - t) * (1 - 3 * t), 6 * t * (1 - t), t * (3 * t - 2)), 0.0_dp]
      ! The integral of that parabola through the component's slopes.
      slopes = through_faces(widths, walls(2:3), &
        t * (1 - t)**2, t**2 * (3 - 2 * t), t**2 * (t - 1)) * widths(2) / widths
      stencils(a)%weight(:, 1) = [0, 1, 0, 0] + [0.0_dp, slopes] - [slopes, 0.0_dp]
      where (walls) stencils(a)%weight(:, 1) = 0
      ! What lies beyond a wall has no weight, and may hold anything.
      if (is_walled(mesh, a)) near = mirrored(mesh, near)
      stencils(a)%place = place(mesh, a, near)
    end do
  end subroutine find_stencils

  ! The weights of three cells in a sum of the middle one and of the values on its two faces.
  pure function through_faces(widths, walls, low, own, high) result(weights)
    real(dp), intent(in) :: widths(3), low, own, high
    logical, intent(in) :: walls(2)
    real(dp) :: weights(3), ends(2)

    ends = merge(0.0_dp, [low, high] / (widths(:2) + widths(2:)), walls)
    weights = [ends(1) * widths(2), ends(1) * widths(1) + own + ends(2) * widths(3), &
               ends(2) * widths(2)]
  end function through_faces

  ! `t` is how far x lies through the cell. It is lost if the block lacks the cell's neighbours.
  pure subroutine locate(mesh, a, x, cell, t, lost)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: a
    real(dp), intent(in) :: x
    integer, intent(out) :: cell
    real(dp), intent(out) :: t
    logical, intent(out) :: lost
    integer :: above, middle, first

    cell = 0
    t = 0
    first = mesh%first(a)
    ! A position that has blown up must not become an index.
    lost = .not. abs(x) < 1e9_dp * mesh%lengths(a)
    if (lost) return
    if (is_walled(mesh, a)) then
      above = mesh%cells(a)
      do while (above - cell > 1)
        middle = (cell + above) / 2
        if (x < face(mesh, middle)) above = middle
        if (x >= face(mesh, middle)) cell = middle
      end do
      t = (min(max(x, 0.0_dp), mesh%lengths(a)) - face(mesh, cell)) / width(mesh, a, cell)
    else
      t = mesh%cells(a) * modulo(x / mesh%lengths(a), 1.0_dp)
      cell = int(t)
      t = t - cell
      if (mesh%count(a) > 0) cell = first - 1 + modulo(cell - first + 1, mesh%cells(a))
    end if
    lost = mesh%count(a) > 0 .and. (cell < first - 1 .or. cell > first + mesh%count(a))
  end subroutine locate

  ! ---- The mesh. Cells and faces count from 0 over the whole domain. ----

  elemental logical function is_walled(mesh, a)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: a

    is_walled = a == y .and. allocated(mesh%faces)
  end function is_walled

  elemental logical function is_wall(mesh, a, number)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: a, number

    is_wall = is_walled(mesh, a) .and. (number <= 0 .or. number >= mesh%cells(y))
  end function is_wall

  ! A wall mirrors the cell beside it.
  elemental integer function mirrored(mesh, cell)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: cell

    mirrored = min(max(cell, 0), mesh%cells(y) - 1)
  end function mirrored

  pure real(dp) function face(mesh, number)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: number

    face = mesh%faces(lbound(mesh%faces, 1) + number)
  end function face

  elemental real(dp) function width(mesh, a, cell)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: a, cell

    if (is_walled(mesh, a)) then
      width = face(mesh, mirrored(mesh, cell) + 1) - face(mesh, mirrored(mesh, cell))
    else
      width = mesh%lengths(a) / mesh%cells(a)
    end if
  end function width

  ! A cell's index in a field, along axis a.
  elemental integer function place(mesh, a, cell)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: a, cell

    place = 1 + merge(cell - mesh%first(a) + sgs_ghosts, modulo(cell, mesh%cells(a)), &
                      mesh%count(a) > 0)
  end function place

  ! Beyond a wall, the component across it is even and the others are odd.
  pure real(dp) function velocity(mesh, u, c, node)
    type(sgs_mesh), intent(in) :: mesh
    real(dp), intent(in) :: u(:, :, :, :)
    integer, intent(in) :: c, node(3)
    integer :: at(3), parity

    at = node
    velocity = 0
    if (allocated(mesh%faces)) then
      if (c == y .and. (node(y) == 0 .or. node(y) == mesh%cells(y))) return
      at(y) = mirrored(mesh, merge(abs(node(y)), node(y), c == y))
    end if
    parity = merge(1, -1, c == y .or. at(y) == node(y))
    at = place(mesh, [1, 2, 3], at)
    velocity = parity * u(at(1), at(2), at(3), c)
  end function velocity

  ! Cells `low` to `high`: the block's own and `margin` more, within the walls.
  pure subroutine cell_range(mesh, margin, low, high)
    type(sgs_mesh), intent(in) :: mesh
    integer, intent(in) :: margin
    integer, intent(out) :: low(3), high(3)

    low = merge(mesh%first - margin, 0, mesh%count > 0)
    high = merge(mesh%first + mesh%count + margin, mesh%cells, mesh%count > 0) - 1
    if (allocated(mesh%faces)) then
      low(y) = mirrored(mesh, low(y))
      high(y) = mirrored(mesh, high(y))
    end if
  end subroutine cell_range

${network}
end module sgs_closure
