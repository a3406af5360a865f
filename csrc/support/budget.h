// Lets a Python Budget give up a call that would outlast its cutoff. The limit is the thread's own.
#pragma once

namespace regstar {

double now();  // in seconds, on a steady clock

// From now on; infinity lifts the limit. Returns the seconds that were left before.
double allow_seconds(double seconds);
void check_time();  // throws once they have passed

}  // namespace regstar
