  subroutine read_values(count, values)
    integer, intent(in) :: count
    real(dp), intent(out) :: values(count)
    integer :: status

    read (*, *, iostat=status) values
    if (status /= 0) then
      write (error_unit, '(a)') 'FAILED: check_values.txt is cut short or damaged'
      stop 1
    end if
  end subroutine read_values

  ! With the next stored array.
  subroutine compare(name, count, found)
    character(*), intent(in) :: name
    integer, intent(in) :: count
    real(dp), intent(in) :: found(count)
    real(dp) :: stored(count), errors(count)
    integer :: k

    call read_values(count, stored)
    errors = abs(found - stored) / max(maxval(abs(stored)), 1e-300_dp)
    do k = 1, count
      if (errors(k) <= tolerance) cycle
      write (error_unit, '(a, i0, 3a, g0, a, g0)') 'FAILED: in orientation ', orientation, ', ', &
        name, ' is ', found(k), ' where the solver has ', stored(k)
      stop 1
    end do
    worst = max(worst, maxval(errors))
  end subroutine compare
