import bcrypt from 'bcrypt';

const BCRYPT = /^\$2[aby]\$(0[4-9]|[12]\d|3[01])\$[./A-Za-z0-9]{53}$/;

export const isBcrypt = (hash: string) => BCRYPT.test(hash);
export const costOf = (hash: string) => Number(hash.slice(4, 6));
export const saltOf = (hash: string) => hash.slice(7, 29);
/** Roughly, on one core. */
export const bcryptSeconds = (cost: number) => 2 ** (cost - 14);

export function compareBcrypt(input: Buffer, hash: string): Promise<boolean> {
  // Up to 72 bytes the three prefixes name one algorithm, but the bcrypt package refuses `$2y$`.
  return bcrypt.compare(input, `$2b$${hash.slice(4)}`);
}
