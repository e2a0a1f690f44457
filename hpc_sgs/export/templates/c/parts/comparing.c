/* Of an array's largest value. */
static const double tolerance = 1e-12;

static void read_values(size_t count, double *values)
{
    for (size_t k = 0; k < count; k++)
        if (scanf("%lf", values + k) != 1) {
            fputs("FAILED: check_values.txt is cut short or damaged\n", stderr);
            exit(EXIT_FAILURE);
        }
}

/* Against the next stored array. */
static double difference(const char *name, int orientation, size_t count, const double *found)
{
    double stored[count], largest = 1e-300, worst = 0;
    read_values(count, stored);
    for (size_t k = 0; k < count; k++) largest = fmax(largest, fabs(stored[k]));
    for (size_t k = 0; k < count; k++) {
        const double error = fabs(found[k] - stored[k]) / largest;
        if (!(error <= tolerance)) {
            fprintf(stderr, "FAILED: in orientation %d, %s is %.17g where the solver has %.17g\n",
                    orientation, name, found[k], stored[k]);
            exit(EXIT_FAILURE);
        }
        worst = fmax(worst, error);
    }
    return worst;
}
