const { GCProfiler, getHeapStatistics } = require('node:v8');

const oldBytes = ({ heapSpaceStatistics }) =>
  heapSpaceStatistics.find(({ spaceName }) => spaceName === 'old_space').spaceUsedSize;

let profiler;
let usedAtStart = 0;

/** The bytes allocated since the last call, and those that young collections moved to the old generation. */
function garbageSinceLastTurn() {
  const used = getHeapStatistics().used_heap_size;
  let allocated = used - usedAtStart;
  let promoted = 0;
  for (const { gcType, beforeGC, afterGC } of profiler?.stop().statistics ?? []) {
    allocated += beforeGC.heapStatistics.usedHeapSize - afterGC.heapStatistics.usedHeapSize;
    // The sweeper of an earlier full collection can free more meanwhile than was moved.
    if (gcType === 'Scavenge') promoted += Math.max(0, oldBytes(afterGC) - oldBytes(beforeGC));
  }
  profiler = new GCProfiler();
  profiler.start();
  usedAtStart = getHeapStatistics().used_heap_size;
  return { allocated, promoted };
}

module.exports = { garbageSinceLastTurn };
