import type { AuthStore, StoreRecord } from '../contracts/auth-store.js';
import { Records } from '../records/records.js';
import { DAY } from '../support/duration.js';
import { sumOf, unmarked } from './marks.js';

const LIFETIME = 90 * DAY;

/** Remembers what came from `store`, so that a copy which returns with a backup brings no deleted record back. */
export class IntakeNotes {
  readonly #records: Records<object>;

  constructor(lasting: AuthStore) {
    this.#records = new Records(lasting, 'lasting');
  }

  /** Notes that this very copy was taken in. `false` if it had been before. */
  addCopy(copy: StoreRecord): Promise<boolean> {
    return this.#add(idOfCopy(copy));
  }

  async hasCopy(copy: StoreRecord): Promise<boolean> {
    return (await this.#records.get(idOfCopy(copy))) !== null;
  }

  /** Notes the record in all its states, past and future. */
  async addRecord(record: StoreRecord): Promise<void> {
    await this.#add(idOfRecord(record));
  }

  async hasRecord(record: StoreRecord): Promise<boolean> {
    return (await this.#records.get(idOfRecord(record))) !== null;
  }

  #add(id: string): Promise<boolean> {
    return this.#records.create({ id, owner: null, value: {}, expiresAt: Date.now() + LIFETIME });
  }
}

function idOfCopy({ kind, id, expiresAt, data }: StoreRecord): string {
  return `taken-${sumOf(`${kind} ${id} ${expiresAt} ${data}`)}`;
}

/** A token changes with each use, and a factor with each code. A token's id and a factor's secret stay the same. */
function idOfRecord(record: StoreRecord): string {
  const { kind, id, data } = record;
  const constant = kind === 'token' ? '' : (/"secret":"[^"]*"/.exec(data)?.[0] ?? unmarked(record).data);
  return `moved-${sumOf(`${kind} ${id} ${constant}`)}`;
}
