import type { Row } from '../../store/sql/database.js';
import type { Column } from './column.js';

/** A hash or a token. The two forms differ only under a transformer, such as one that encrypts. */
export interface Secret {
  value: string;
  stored: string;
}

export function readSecret(row: Row, column: Column | undefined): Secret | undefined {
  const raw = column && row[column.name];
  const stored = raw instanceof Uint8Array ? Buffer.from(raw).toString() : raw;
  if (!column || typeof stored !== 'string' || stored === '') return undefined;
  const value = column.fromStored(stored);
  // A CHAR column pads with spaces.
  return { value: (typeof value === 'string' ? value : stored).trimEnd(), stored };
}

/** Uses the transformer only if it can be undone: one that hashes passwords would hash our hash. */
export function secretFor(value: string, column: Column): Secret {
  const stored = column.toStored(value);
  return {
    value,
    stored: typeof stored === 'string' && column.fromStored(stored) === value ? stored : value,
  };
}
