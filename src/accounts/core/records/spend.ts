import type { Entry, Records } from '../../../index.js';

/** Longer than a request waits for the store. */
const NOTE_LIFETIME = 5 * 60_000;
const ignore = () => undefined;

/** Whether this id is that of a note of `spend`, which is filed beside the records themselves. */
export const isNote = (id: string) => id.includes('.');

/** Runs `work` for the one caller that gets the record. If it fails, the record works again. */
export async function spend<T extends object>(
  records: Records<T>,
  entry: Entry<T>,
  work: () => Promise<void>,
): Promise<boolean> {
  // No digest has a dot, so no visitor's token leads to this note.
  const id = `used.${entry.id}`;
  const note = { id, owner: entry.owner, value: {} as T, expiresAt: Date.now() + NOTE_LIFETIME };
  // A full store still deletes, but could not take the record back. So we first see that it takes one.
  const probe = { ...note, id: `room.${entry.id}` };
  await records.put(probe);
  await records.delete(probe.id);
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
