// What the emulator offers tests beyond NVIDIA's interfaces. docs/emulator.md lists the counters.
#pragma once

extern "C" {

// cuemuCounter returns a device's counter, or -1 if there is no such device or name.
long long cuemuCounter(int device, const char* name);

// cuemuCountSectors switches the counting of sectors, which slows kernels down.
void cuemuCountSectors(int on);
}
