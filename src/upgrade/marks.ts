import type { StoreRecord } from '../contracts/auth-store.js';
import { digest, randomToken } from '../support/secrets.js';

/**
 * A field that we add to a record and its copy, to tell later which of the two is newer. The first release
 * carries it along when it changes a record, and drops it when it writes a new one.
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
  /** A digest of the data that was taken over from the first release, to know it if it comes back. */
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

/** The record's mark, if it was made for this lasting store. */
export function markOf({ data }: StoreRecord, home: string): (Mark & { changed: boolean }) | undefined {
  const parts = split(data);
  return parts?.mark?.home === home ? { ...parts.mark, changed: parts.mark.sum !== parts.sum } : undefined;
}

/** The record as the revision after `previous`, or as the first of a new life. */
export function marked(
  record: StoreRecord,
  home: string,
  previous: Partial<Pick<Mark, 'life' | 'revision' | 'from'>> = {},
): StoreRecord {
  const { version, value, rest, sum } = split(record.data)!;
  const { life = randomToken(9), revision = 0, from } = previous;
  const mark: Mark = { v: 1, home, life, revision: revision + 1, write: randomToken(6), sum, from };
  return { ...record, data: JSON.stringify([version, { ...value, [FIELD]: mark }, ...rest]) };
}
