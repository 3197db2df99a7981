import type { Entry, Records } from '../../../index.js';

/** Longer than a request waits for the store. */
const NOTE_LIFETIME = 5 * 60_000;
const ignore = () => undefined;

/** Runs `work` for the one caller that gets the record. If it fails, the record works again. */
export async function spend<T extends object>(
  records: Records<T>,
  entry: Entry<T>,
  work: () => Promise<void>,
): Promise<boolean> {
  // No digest has a dot, so no visitor's token leads to this note.
  const id = `used.${entry.id}`;
  const note = { id, owner: null, value: {} as T, expiresAt: Date.now() + NOTE_LIFETIME };
  try {
    if (!(await records.delete(entry.id))) return false;
  } catch (error) {
    // A delete that throws may have run. But the record may also have gone to another request, and is then used up.
    if ((await records.get(id).catch(ignore)) === null) await records.put(entry).catch(ignore);
    throw error;
  }
  await records.create(note).catch(ignore);
  try {
    await work();
    return true;
  } catch (error) {
    await Promise.allSettled([records.put(entry), records.delete(id)]);
    throw error;
  }
}
