import type { StoreRecord } from '../contracts/auth-store.js';
import { digest, randomToken } from '../support/secrets.js';

/**
 * A field in a record and in its copy, which tells which of the two is newer. Format 2's code writes it. Format 1's
 * code and today's carry it along when they change a record, and drop it when they write a new one.
 */
export interface Mark {
  v: 1;
  /** The id of the lasting store that holds the original. */
  home: string;
  /** Random, and the same from the record's making to its deletion. */
  life: string;
  revision: number;
  /** Random, so that two requests that make the same change do not write the same text. */
  write: string;
  /** A digest of the rest of the data. It no longer fits once somebody else has changed that. */
  sum: string;
  /** A digest of the data that was taken in from `store`, by which we know that copy again. */
  from?: string;
}

const FIELD = '$copy';

export const sumOf = (data: string) => digest(data).slice(0, 16);

/** `undefined` if the data is damaged. */
function split(data: string) {
  try {
    const [version, { [FIELD]: mark, ...value }, ...rest] = JSON.parse(data) as [
      number,
      { [FIELD]?: Mark },
      ...unknown[],
    ];
    return { version, value, rest, mark, sum: sumOf(JSON.stringify([version, value])) };
  } catch {
    return undefined;
  }
}

export function isReadable({ data }: StoreRecord): boolean {
  return split(data) !== undefined;
}

/** The record's mark, if it was made for the lasting store with this id. */
export function markOf({ data }: StoreRecord, lastingId: string): (Mark & { changed: boolean }) | undefined {
  const parts = split(data);
  return parts?.mark?.home === lastingId
    ? { ...parts.mark, changed: parts.mark.sum !== parts.sum }
    : undefined;
}

/** Whether it has a mark, for any lasting store. It is quick, since every read asks while an upgrade is under way. */
export function hasMark({ data }: StoreRecord): boolean {
  return data.includes(`"${FIELD}":`);
}

export function unmarked(record: StoreRecord): StoreRecord {
  const { version, value, rest } = split(record.data)!;
  return { ...record, data: JSON.stringify([version, value, ...rest]) };
}

/** The record as the revision after `previous`, or as the first of a new life. */
export function marked(
  record: StoreRecord,
  lastingId: string,
  previous: Partial<Pick<Mark, 'life' | 'revision' | 'from'>> = {},
): StoreRecord {
  const { version, value, rest, sum } = split(record.data)!;
  const { life = randomToken(9), revision = 0, from } = previous;
  const mark: Mark = {
    v: 1,
    home: lastingId,
    life,
    revision: revision + 1,
    write: randomToken(6),
    sum,
    from,
  };
  return { ...record, data: JSON.stringify([version, { ...value, [FIELD]: mark }, ...rest]) };
}
