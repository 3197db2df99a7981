const tasks = [];
let running = Promise.resolve();

export function atEnd(task) {
  tasks.push(task);
}

/** Undoes, newest first, all but the first `keep` tasks. One that fails does not stop the rest. */
export function cleanUp(keep = 0) {
  running = running.then(async () => {
    while (tasks.length > keep) {
      try {
        await tasks.pop()();
      } catch (error) {
        console.error(`Cleaning up failed: ${error.message}`);
        process.exitCode = 1;
      }
    }
  });
  return running;
}

/** Runs `work`, and then removes what it started. */
export async function scoped(work) {
  const keep = tasks.length;
  try {
    return await work();
  } finally {
    await cleanUp(keep);
  }
}
