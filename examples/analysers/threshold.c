/* The rule of threshold.py, as firmware might have it.
 *
 *   cc -O2 -shared -fPIC -o threshold.so threshold.c -lm
 */
#include <math.h>

enum advice { UNDECIDED, NO_SHOCK, SHOCK };

int advise(const double *ecg_mv, int count, double fs)
{
    const int steps = (int)(0.04 * fs);
    double peak_mv = 0;
    int busy = 0;

    for (int n = steps; n < count; n++) {
        const double change_mv = fabs(ecg_mv[n] - ecg_mv[n - steps]);
        if (isnan(change_mv))
            return UNDECIDED;
        peak_mv = fmax(peak_mv, change_mv);
    }
    for (int n = steps; n < count; n++)
        busy += fabs(ecg_mv[n] - ecg_mv[n - steps]) > 0.15 * peak_mv;
    return peak_mv > 0.2 && 2 * busy > count - steps ? SHOCK : NO_SHOCK;
}
