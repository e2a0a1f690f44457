  ! ---- Inputs in fixed units, which are those of the training flow ----

  pure function conditions_of(flow) result(conditions)
    type(sgs_flow), intent(in) :: flow
    real(dp) :: conditions(2)
    real(dp), parameter :: reference_spacing = ${reference_spacing}
    real(dp), parameter :: reference_tau_p = ${reference_tau_p}

    conditions = 0
    if (modulated) then
      conditions(1) = log(flow%spacing / reference_spacing) / log(2.0_dp)
      conditions(2) = log10(flow%tau_p / reference_tau_p)
    end if
  end function conditions_of

  pure subroutine stress_outputs(flow, view, patch, outputs, unit)
    type(sgs_flow), intent(in) :: flow
    type(patch_view), intent(in) :: view
    real(dp), intent(in) :: patch(d * patch_cells)
    real(dp), intent(out) :: outputs(:), unit
    real(dp), parameter :: velocity_scale = ${velocity_scale}
    real(dp) :: inputs(stress_inputs), there
    integer :: c, i, j, k

    k = 0
    do c = 1, 2
      do i = -1, 1
        do j = -1, 1
          if (i == 0 .and. j == 0) cycle
          k = k + 1
          there = velocity(view, patch, c, i * view%step(1) + j * view%step(2))
          inputs(k) = (velocity(view, patch, c, 0) - there) / velocity_scale
        end do
      end do
    end do
    call network(stress_layers, stress_bias, conditions_of(flow), inputs, outputs)
    unit = 1
  end subroutine stress_outputs

  pure subroutine particle_outputs(flow, view, patch, particle, outputs, unit)
    type(sgs_flow), intent(in) :: flow
    type(patch_view), intent(in) :: view
    real(dp), intent(in) :: patch(d * patch_cells)
    type(particle_view), intent(in) :: particle
    real(dp), intent(out) :: outputs(:)
    type(particle_units), intent(out) :: unit
    real(dp), parameter :: velocity_scale = ${velocity_scale}
    real(dp) :: inputs(particle_inputs), here
    integer :: c, corner, side(2), node, k

    do c = 1, 2
      do corner = 0, 3
        side = [corner / 2, mod(corner, 2)]
        node = sum(side * view%step)
        here = velocity(view, patch, c, node)
        k = 16 * (c - 1) + corner + 1
        inputs(k) = (velocity(view, patch, c, node + view%step(1)) - here) / velocity_scale
        inputs(k + 4) = (velocity(view, patch, c, node + view%step(2)) - here) / velocity_scale
        inputs(k + 8) = (particle%v(c) - here) / velocity_scale
        inputs(k + 12) = particle%fraction(c, c) - side(c)
      end do
    end do
    call network(particle_layers, particle_bias, conditions_of(flow), inputs, outputs)
    unit = particle_units(acceleration=1, rate=1, diffusion=velocity_scale, speed=1)
  end subroutine particle_outputs
