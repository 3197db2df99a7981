import type { Entry, Records } from '../../index.js';

/** Runs `work` for the one caller that gets the record. If it fails, the record works again. */
export async function spend<T extends object>(
  records: Records<T>,
  entry: Entry<T>,
  work: () => Promise<void>,
): Promise<boolean> {
  if (!(await records.delete(entry.id))) return false;
  try {
    await work();
    return true;
  } catch (error) {
    await records.put(entry).catch(() => undefined);
    throw error;
  }
}
