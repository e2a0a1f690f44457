  ! ---- The gated network ----

  ! `row` moves on to the next layer's first.
  pure subroutine hidden_layer(w, row, conditions, inputs, outputs)
    real(dp), intent(in) :: w(hidden, *), conditions(2), inputs(:)
    integer, intent(inout) :: row
    real(dp), intent(out) :: outputs(hidden)
    integer :: i

    outputs = w(:, row)
    do i = 1, size(inputs)
      outputs = outputs + w(:, row + i) * inputs(i)
    end do
    row = row + 1 + size(inputs)
    if (modulated) then
      outputs = outputs * (1 + w(:, row) * conditions(1) + w(:, row + 1) * conditions(2))
      outputs = outputs + w(:, row + 2) * conditions(1) + w(:, row + 3) * conditions(2)
      row = row + 4
    end if
    outputs = tanh(outputs)
  end subroutine hidden_layer

  pure subroutine network(w, bias, conditions, inputs, outputs)
    real(dp), intent(in) :: w(hidden, *), bias(:), conditions(2), inputs(:)
    real(dp), intent(out) :: outputs(:)
    real(dp), dimension(hidden) :: first, second, third, gate
    integer :: row, k

    row = 1
    call hidden_layer(w, row, conditions, inputs, first)
    call hidden_layer(w, row, conditions, first, second)
    call hidden_layer(w, row, conditions, inputs, gate)
    call hidden_layer(w, row, conditions, second * gate, third)
    call hidden_layer(w, row, conditions, inputs, gate)
    do k = 1, size(outputs)
      outputs(k) = bias(k) + sum(w(:, row + k - 1) * third * gate)
    end do
  end subroutine network
