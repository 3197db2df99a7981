import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { extrasOf, type Copies } from '../contracts/store-extras.js';
import { FORMAT_1_KINDS } from '../records/lasting/lasting-store.js';
import { bookkeeping } from '../support/bookkeeping.js';
import { unavailable } from '../support/errors.js';
import { IntakeNotes } from './intake-notes.js';
import { hasMark, isReadable, marked, markOf, sumOf, unmarked } from './marks.js';
import { PlainCopies } from './plain-copies.js';

const MAX_STEPS = 50;

type Write = () => Promise<unknown>;
/** One write towards the end, and the record that counts whether or not it succeeds. */
type Step = [counts: StoreRecord | null, write: Write];

/**
 * Takes one record in from `store`, if what is there is newer than the original in the lasting store.
 * It goes by single conditional writes, so any instance can repeat them, or finish them after a crash.
 */
export class Intake {
  /** How often `store` had news: a sign that an instance of an earlier release is running. */
  taken = 0;
  readonly copies: Copies;
  private readonly notes: IntakeNotes;

  constructor(
    private readonly lasting: AuthStore,
    private readonly lastingId: string,
    private readonly store: AuthStore,
    /** Set once no instance of an earlier release is left to need the copies. */
    public removesCopies: boolean,
  ) {
    this.copies = extrasOf(store).copies ?? new PlainCopies(store);
    this.notes = new IntakeNotes(lasting);
  }

  /** Gives the record as the lasting store then holds it. `inTurn` may make each write wait. */
  settle(kind: string, id: string, inTurn = (write: Write) => write()): Promise<StoreRecord | null> {
    return this.follow(kind, id, (write) => inTurn(write).then(() => true));
  }

  /** The same for a reader, who is served also while a store is full or takes no writes. */
  read(kind: string, id: string): Promise<StoreRecord | null> {
    return this.follow(kind, id, (write) =>
      bookkeeping('Moving a lasting record out of "store"', () => write().then(() => true)),
    );
  }

  /** For a record that has been deleted. */
  async removeCopyOf(original: StoreRecord): Promise<void> {
    await this.removeCopy((await this.store.get(original.kind, original.id)) ?? original);
  }

  private async follow(
    kind: string,
    id: string,
    run: (write: Write) => Promise<boolean | undefined>,
  ): Promise<StoreRecord | null> {
    for (let steps = 0; steps < MAX_STEPS; steps++) {
      // In this order: a record reaches the lasting store before its copy is marked or removed.
      const copy = await this.store.get(kind, id);
      const original = await this.lasting.get(kind, id);
      let step: Step | undefined;
      if (!copy) step = original ? await this.withoutCopy(original) : undefined;
      else if (markOf(copy, this.lastingId)) step = this.withMarkedCopy(original, copy);
      else step = await this.withUnmarkedCopy(original, copy);
      step ??= original ? await this.unremembered(original) : undefined;
      if (!step) return original;
      const [counts, write] = step;
      // The write may have waited for its turn, and the copy may be that of another record by then.
      const ifStillDue = async () => (await this.store.get(kind, id))?.data === copy?.data && write();
      if (!(await run(ifStillDue))) return counts;
    }
    throw unavailable(`Reading a "${kind}" record`, 'it and its copy in "store" kept changing');
  }

  /** `store` has lost the copy, or format 1's code has deleted it, which is how that revokes. */
  private async withoutCopy(original: StoreRecord): Promise<Step | undefined> {
    const { kind, id, data } = original;
    const mark = markOf(original, this.lastingId);
    if (!mark) return undefined;
    if (await this.copies.wasDeleted(original, mark.life)) {
      const revoke = async () => {
        // The id may belong to a new record by now.
        if ((await this.lasting.get(kind, id))?.data !== data) return;
        this.taken++;
        await this.remember(original);
        await this.lasting.delete(kind, id);
        await this.removeCopy(original);
      };
      return [null, revoke];
    }
    if (!this.removesCopies) return undefined;
    const unmark = async () => {
      await this.remember(original);
      await this.removeCopy(original);
      await this.lasting.replace(unmarked(original), data);
    };
    return [original, unmark];
  }

  /** The lasting store has had this record, so without an original it has been deleted. */
  private withMarkedCopy(original: StoreRecord | null, copy: StoreRecord): Step | undefined {
    const [ours, theirs] = [original && markOf(original, this.lastingId), markOf(copy, this.lastingId)!];
    // A change to the original always stands. Nothing could merge it with a change to the copy.
    const isNewer =
      ours?.life === theirs.life && !ours.changed && theirs.revision + Number(theirs.changed) > ours.revision;
    if (!original || !isNewer)
      return !original || this.removesCopies ? [original, () => this.removeCopy(copy, original)] : undefined;
    const newer = { ...copy, owner: original.owner };
    this.taken++;
    // A changed copy gets its next revision first, so that a further change to it shows too.
    return theirs.changed
      ? [newer, () => this.copies.replace(marked(newer, this.lastingId, theirs), copy.data)]
      : [newer, () => this.lasting.replace(newer, original.data)];
  }

  /** Format 1's code wrote it, or an app whose `store` was its lasting store too. */
  private async withUnmarkedCopy(original: StoreRecord | null, copy: StoreRecord): Promise<Step> {
    // An instance of an earlier release may still read these kinds in `store`. A record of any other kind moves.
    const staysAsCopy = FORMAT_1_KINDS.includes(copy.kind) && isReadable(copy);
    const ours = original && markOf(original, this.lastingId);
    const isTakenIn = ours?.from === sumOf(copy.data);
    // Format 1's code writes a new record over the copy, with no mark at all. Any other copy is older than the original.
    const mayBeNews = !original || (staysAsCopy && !isTakenIn && !hasMark(copy));
    if (mayBeNews && !(await this.isKnown(copy, staysAsCopy)))
      return [copy, () => this.takeIn(copy, original, staysAsCopy)];
    if (!original || !staysAsCopy || this.removesCopies)
      return [original, () => this.removeCopy(copy, original)];
    // With a mark, the copy can never again pass for a new record.
    if (!ours || ours.changed)
      return [original, () => this.lasting.replace(marked(original, this.lastingId), original.data)];
    return [original, () => this.copies.replace(original, copy.data, ours.life)];
  }

  private async takeIn(copy: StoreRecord, original: StoreRecord | null, staysAsCopy: boolean): Promise<void> {
    const { kind, id } = copy;
    // In Redis, a copy that has no owner was given its own id as one.
    const record = staysAsCopy
      ? marked({ ...copy, owner: copy.owner === id ? null : copy.owner }, this.lastingId, {
          from: sumOf(copy.data),
        })
      : copy;
    if (!(await (original ? this.lasting.replace(record, original.data) : this.lasting.create(record))))
      return;
    this.taken++;
    const isFirst = await this.notes.addCopy(copy);
    // Another instance took it in before us, and it has been deleted since.
    if (!isFirst && !original) await this.lasting.delete(kind, id);
    else if (staysAsCopy && !this.removesCopies) await this.markCopy(record, copy);
  }

  private async markCopy(record: StoreRecord, copy: StoreRecord): Promise<void> {
    if (await this.copies.replace(record, copy.data, markOf(record, this.lastingId)!.life)) return;
    // Format 1's code revoked it while we took it in, when it had no witness yet.
    if (!(await this.store.get(copy.kind, copy.id))) await this.lasting.delete(copy.kind, copy.id);
  }

  /** The witness that must go is the original's, which would otherwise say "deleted". */
  private removeCopy(copy: StoreRecord, original?: StoreRecord | null): Promise<void> {
    const mark = (original && markOf(original, this.lastingId)) ?? markOf(copy, this.lastingId);
    return this.copies.remove(copy, mark?.life ?? copy.id);
  }

  private async isKnown(copy: StoreRecord, staysAsCopy: boolean): Promise<boolean> {
    return (await this.notes.hasCopy(copy)) || (staysAsCopy && this.notes.hasRecord(copy));
  }

  /** The last step for a record that came from `store`. Format 2's code may have moved it, and that takes no notes. */
  private async unremembered(original: StoreRecord): Promise<Step | undefined> {
    if (!markOf(original, this.lastingId)?.from || (await this.notes.hasRecord(original))) return undefined;
    return [original, () => this.remember(original)];
  }

  /** Call it only once the record's copy is marked or gone. From then on, a copy of it without a mark comes from a backup. */
  private async remember(original: StoreRecord): Promise<void> {
    if (markOf(original, this.lastingId)?.from) await this.notes.addRecord(original);
  }
}
