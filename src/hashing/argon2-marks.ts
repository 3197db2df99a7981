import { randomBytes } from 'node:crypto';
import { cutInput, foldingOf, FOLDINGS, spellingsOf, type Folding } from './bcrypt-input.js';
import type { ForeignHash } from './foreign-hash.js';

// Where argon2id was given something else than the password, the salt's base64 begins with marks that say what.
// Sixteen random bytes follow them. A hash without marks is one that any library reads.

const CUT = 'v1/CUTS/';
const PEPPER = 'v1/PEPR/';
const MARKS = /^\$argon2id\$v=19\$[^$]+\$((?:v1\/(?:NFKC|TRIM|CUTS|PEPR)\/)+)/;

export interface Marks {
  folding?: Folding;
  /** The hash replaced one that covered 72 bytes only. */
  isCut?: boolean;
  pepper: string;
}

export function markedSalt({ folding, isCut, pepper }: Marks): Buffer {
  const marks = (folding ? FOLDINGS[folding].mark : '') + (isCut ? CUT : '') + (pepper ? PEPPER : '');
  return Buffer.concat([Buffer.from(marks, 'base64'), randomBytes(16)]);
}

/** The cut may split a character, and the library verifies text only, so those bytes go in hex. */
export function argon2Input(password: string, { isCut, pepper }: Marks): string {
  return (isCut ? cutInput(password).toString('hex') : password) + pepper;
}

const marksOf = (hash: string) => MARKS.exec(hash)?.[1] ?? '';

export const isPeppered = (hash: string) => marksOf(hash).includes(PEPPER);

/** `parsed`, reading a password as the marks in `hash` say. */
export function withMarks(parsed: ForeignHash, hash: string, pepper: string): ForeignHash {
  const text = marksOf(hash);
  if (!text) return parsed;
  const marks = {
    folding: foldingOf(text),
    isCut: text.includes(CUT),
    pepper: isPeppered(hash) ? pepper : '',
  };
  const { folding, isCut } = marks;
  return {
    ...parsed,
    // A folded password may have fewer spellings, so such a hash must not set the pace for the others.
    kind: folding ? `${parsed.kind}, ${folding}` : parsed.kind,
    isCut,
    readings: (typed) =>
      spellingsOf(folding ? FOLDINGS[folding].fold(typed) : typed).map((password) => ({
        input: argon2Input(password, marks),
        password,
        folding,
      })),
  };
}
