! The trained weights, which only sgs_closure uses and nothing can change. The comments have their
! names in the model file, and a row has one number for each hidden unit.
module sgs_weights
  use, intrinsic :: iso_fortran_env, only: dp => real64
  implicit none

  integer, parameter :: hidden = ${hidden}, stress_inputs = ${stress_inputs}, particle_inputs = ${particle_inputs}
  logical, parameter :: modulated = ${modulated} == 1

${stress_network}

${particle_network}
end module sgs_weights
