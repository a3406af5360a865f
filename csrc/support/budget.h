// Lets a search give up a call that would outlast its time limit. The limit is the thread's own.
#pragma once

namespace regstar {

void allow_seconds(double seconds);  // from now on; infinity lifts the limit
void check_time();                   // throws once they have passed

}  // namespace regstar
