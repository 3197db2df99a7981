import { setTimeout as sleep } from 'node:timers/promises';
import type { AuthStore, StoreRecord } from '../../store/auth-store.js';
import { extrasOf, type Copies } from '../../store/store-extras.js';
import { unavailable } from '../../support/errors.js';
import { isReadable, marked, markOf, sumOf } from './marks.js';
import { PlainCopies } from './plain-copies.js';

const MAX_STEPS = 50;
/** The first release deletes from Redis in two commands. This is ample time for the second to arrive. */
const DELETION_TIME = 500;

/** Brings a lasting record and its copy in `store` to agree, by single conditional writes that any instance may repeat. */
export class Reconciler {
  readonly copies: Copies;

  constructor(
    private readonly lasting: AuthStore,
    private readonly store: AuthStore,
    private readonly home: string,
    /** Without it, the copy is removed once the original has all that it had. */
    private readonly keepsCopies = true,
  ) {
    this.copies = extrasOf(store).copies ?? new PlainCopies(store);
  }

  /** The record as both then hold it. */
  async reconcile(kind: string, id: string): Promise<StoreRecord | null> {
    for (let step = 0; step < MAX_STEPS; step++) {
      // In this order. An original is made before its copy, so a copy that has none after it has outlived it.
      const copy = await this.store.get(kind, id);
      const original = await this.lasting.get(kind, id);
      if (copy?.data === original?.data) {
        if (original && !this.keepsCopies) await this.removeCopy(original);
        return original;
      }
      if (!copy && !this.keepsCopies && !(await this.wasDeleted(original!))) return original;
      // `Records` reports a damaged record as an outage.
      if (!isReadable(original ?? copy!)) return original ?? copy;
      if (original && copy) {
        const standIn = await this.keepNewer(original, copy);
        if (standIn) return standIn;
      } else if (original) await this.followMissingCopy(original);
      else await this.followMissingOriginal(copy!);
    }
    throw unavailable(`Reading a "${kind}" record`, 'it and its copy kept changing');
  }

  removeCopy(record: StoreRecord): Promise<void> {
    return this.copies.remove(record, markOf(record, this.home)?.life ?? record.id);
  }

  private async wasDeleted(original: StoreRecord): Promise<boolean> {
    const mark = markOf(original, this.home);
    return mark?.changed === false && (await this.copies.explainAbsence(original, mark.life)) === 'deleted';
  }

  private async followMissingOriginal(copy: StoreRecord): Promise<void> {
    if (markOf(copy, this.home)) return this.removeCopy(copy);
    const taken = this.takenOver(copy);
    if (!(await this.lasting.create(taken)) || (await this.overwriteCopy(taken, copy))) return;
    // Revoked while we took it over, when it had no witness yet.
    if (!(await this.store.get(copy.kind, copy.id))) await this.lasting.delete(copy.kind, copy.id);
  }

  private async followMissingCopy(original: StoreRecord): Promise<void> {
    const mark = markOf(original, this.home);
    if (!mark || mark.changed) return this.beginLife(original);
    let absence = await this.copies.explainAbsence(original, mark.life);
    if (absence === 'unsure') {
      await sleep(DELETION_TIME);
      absence = await this.copies.explainAbsence(original, mark.life);
    }
    // A revision that came meanwhile would be lost to this older one.
    if ((await this.lasting.get(original.kind, original.id))?.data !== original.data) return;
    if (absence === 'deleted') {
      await this.lasting.delete(original.kind, original.id);
      await this.removeCopy(original);
    } else await this.copies.create(original, mark.life);
  }

  /** Gives the copy if it is the newer and the lasting store takes no writes, so that tokens go on working. */
  private async keepNewer(original: StoreRecord, copy: StoreRecord): Promise<StoreRecord | undefined> {
    const [ours, theirs] = [markOf(original, this.home), markOf(copy, this.home)];
    if (!theirs && isReadable(copy) && ours?.from !== sumOf(copy.data)) {
      // The first release has written a new record over the copy.
      await this.lasting.replace(this.takenOver(copy), original.data);
    } else if (!ours || ours.changed) {
      // Written while `store` was another, so the copy is from before.
      await this.beginLife(original);
    } else if (theirs?.life !== ours.life || theirs.revision + Number(theirs.changed) <= ours.revision) {
      await this.overwriteCopy(original, copy);
    } else if (theirs.changed) {
      await this.copies.replace(marked({ ...copy, owner: original.owner }, this.home, theirs), copy.data);
    } else {
      const newer = { ...copy, owner: original.owner };
      try {
        await this.lasting.replace(newer, original.data);
      } catch (error) {
        if (this.keepsCopies) return newer;
        throw error;
      }
    }
    return undefined;
  }

  private takenOver(copy: StoreRecord): StoreRecord {
    const owner = copy.owner === copy.id ? null : copy.owner;
    return marked({ ...copy, owner }, this.home, { from: sumOf(copy.data) });
  }

  private async beginLife(original: StoreRecord): Promise<void> {
    await this.lasting.replace(marked(original, this.home), original.data);
  }

  private overwriteCopy(original: StoreRecord, copy: StoreRecord): Promise<boolean> {
    const { life } = markOf(original, this.home)!;
    return this.copies.replace(
      original,
      copy.data,
      markOf(copy, this.home)?.life === life ? undefined : life,
    );
  }
}
