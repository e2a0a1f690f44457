/* The trained weights, which only sgs_closure.c includes. The comments have their names in the
 * model file, and a row has one number for each hidden unit. */

enum {
    HIDDEN = ${hidden},
    MODULATED = ${modulated},
    STRESS_INPUTS = ${stress_inputs},
    PARTICLE_INPUTS = ${particle_inputs},
    PARTICLE_OUTPUTS = ${particle_outputs}
};

${stress_network}

${particle_network}
