import { readFileSync } from 'node:fs';

interface Sample {
  format: string;
  madeBy: string;
  password: string;
  hash: string;
  pepper?: string;
}

/** Hashes that other software made for these tests, at low costs where the format allows. */
export const SAMPLES: Sample[] = JSON.parse(readFileSync('test/support/foreign-hashes.json', 'utf8'));

export const sample = (format: string) => SAMPLES.find((one) => one.format === format)!;

/** Leaves out the formats whose costs are fixed and high. */
export const CHEAP_SAMPLES = SAMPLES.filter(({ format }) => !/^(better-auth|spring-pbkdf2)/.test(format));
