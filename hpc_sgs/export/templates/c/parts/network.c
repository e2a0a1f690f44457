/* ---- The gated network ---- */

typedef const double weight_row[HIDDEN];

/* Gives the rows of the next layer. */
static weight_row *hidden_layer(weight_row *w, const double *conditions, int count,
                                const double *in, double *out)
{
    double sum[HIDDEN];
    for (int j = 0; j < HIDDEN; j++) sum[j] = w[0][j];
    for (int i = 0; i < count; i++)
        for (int j = 0; j < HIDDEN; j++) sum[j] += w[1 + i][j] * in[i];
    w += 1 + count;
    if (MODULATED) {
        for (int j = 0; j < HIDDEN; j++) {
            sum[j] *= 1 + w[0][j] * conditions[0] + w[1][j] * conditions[1];
            sum[j] += w[2][j] * conditions[0] + w[3][j] * conditions[1];
        }
        w += 4;
    }
    for (int j = 0; j < HIDDEN; j++) out[j] = tanh(sum[j]);
    return w;
}

static void network(weight_row *w, const double *bias, const double *conditions, int inputs,
                    const double *in, int outputs, double *out)
{
    double first[HIDDEN], second[HIDDEN], third[HIDDEN], gate[HIDDEN];
    w = hidden_layer(w, conditions, inputs, in, first);
    w = hidden_layer(w, conditions, HIDDEN, first, second);
    w = hidden_layer(w, conditions, inputs, in, gate);
    for (int j = 0; j < HIDDEN; j++) second[j] *= gate[j];
    w = hidden_layer(w, conditions, HIDDEN, second, third);
    w = hidden_layer(w, conditions, inputs, in, gate);
    for (int k = 0; k < outputs; k++) {
        out[k] = bias[k];
        for (int j = 0; j < HIDDEN; j++) out[k] += w[k][j] * third[j] * gate[j];
    }
}
