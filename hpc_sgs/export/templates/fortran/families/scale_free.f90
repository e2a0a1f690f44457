  ! ---- Inputs with no units: a local shape, and outputs in units of a local speed ----

  ! Add `weight` times the differences between a node of component c and its neighbours.
  pure subroutine add_differences(view, patch, c, node, weight, inputs)
    type(patch_view), intent(in) :: view
    real(dp), intent(in) :: patch(d * patch_cells), weight
    integer, intent(in) :: c, node
    real(dp), intent(inout) :: inputs(2, d, d)
    real(dp) :: here
    integer :: k, side

    here = velocity(view, patch, c, node)
    do k = 1, d
      do side = 1, 2
        inputs(side, k, c) = inputs(side, k, c) &
          + weight * (here - velocity(view, patch, c, node + (2 * side - 3) * view%step(k)))
      end do
    end do
  end subroutine add_differences

  ! Divide the differences by their rms, which is the speed, and add how viscous the cell is.
  pure subroutine take_out_speed(flow, inputs, speed)
    type(sgs_flow), intent(in) :: flow
    real(dp), intent(inout) :: inputs(:)
    real(dp), intent(out) :: speed
    integer, parameter :: differences = 2 * d * d
    real(dp), parameter :: viscous_reynolds = ${viscous_reynolds}
    real(dp) :: viscous

    viscous = viscous_reynolds * flow%viscosity / flow%spacing
    speed = sqrt(sum(inputs(:differences)**2) / differences + 1e-20_dp)
    inputs(:differences) = inputs(:differences) / speed
    inputs(differences + 1) = viscous / (viscous + speed)
  end subroutine take_out_speed

  pure subroutine stress_outputs(flow, view, patch, outputs, unit)
    type(sgs_flow), intent(in) :: flow
    type(patch_view), intent(in) :: view
    real(dp), intent(in) :: patch(d * patch_cells)
    real(dp), intent(out) :: outputs(:), unit
    real(dp), parameter :: no_conditions(2) = 0
    real(dp) :: inputs(stress_inputs), speed
    integer :: c

    inputs = 0
    do c = 1, d
      call add_differences(view, patch, c, 0, 1.0_dp, inputs)
    end do
    call take_out_speed(flow, inputs, speed)
    call network(stress_layers, stress_bias, no_conditions, inputs, outputs)
    unit = speed**2 / max(1.0_dp, ${inverse_limit} * speed * flow%dt / flow%spacing)
  end subroutine stress_outputs

  pure subroutine particle_outputs(flow, view, patch, particle, outputs, unit)
    type(sgs_flow), intent(in) :: flow
    type(patch_view), intent(in) :: view
    real(dp), intent(in) :: patch(d * patch_cells)
    type(particle_view), intent(in) :: particle
    real(dp), intent(out) :: outputs(:)
    type(particle_units), intent(out) :: unit
    real(dp), parameter :: no_conditions(2) = 0
    real(dp) :: inputs(particle_inputs), slip(d), from_face(d), from_centre(d), weight, speed, rate
    integer :: c, corner, side(d), node, k

    inputs = 0
    slip = -particle%v
    do c = 1, d
      do corner = 0, 2**d - 1
        side = [(ibits(corner, k - 1, 1), k = 1, d)]
        weight = product(merge(particle%fraction(:, c), 1 - particle%fraction(:, c), side == 1))
        node = sum(side * view%step)
        call add_differences(view, patch, c, node, weight, inputs)
        slip(c) = slip(c) + weight * velocity(view, patch, c, node)
      end do
      from_face(c) = particle%fraction(c, c)
      from_centre(c) = particle%fraction(c, 1 + mod(c, d))
    end do
    call take_out_speed(flow, inputs, speed)
    rate = speed / flow%spacing
    inputs(2 * d * d + 2:) = [flow%tau_p * rate / (flow%tau_p * rate + 1), &
                              slip / sqrt(speed**2 + sum(slip**2)), &
                              4 * from_face * (1 - from_face), 4 * from_centre * (1 - from_centre)]
    call network(particle_layers, particle_bias, no_conditions, inputs, outputs)
    unit = particle_units(speed / flow%tau_p, rate, diffusion=sqrt(rate), speed=speed)
  end subroutine particle_outputs
