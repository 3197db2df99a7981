/** The payload of a JWT whose signature has been checked. */
export interface TokenClaims {
  iss?: string;
  /** Text by the standard, but an app's own tokens often have a number here. */
  sub?: string | number;
  aud?: string | string[];
  /** In seconds since 1970. */
  exp: number;
  [name: string]: unknown;
}

/** The names in a claim such as `scope`, which is either a list or text with spaces. */
export function namesIn(claim: unknown): string[] {
  const names: unknown[] = typeof claim === 'string' ? claim.split(' ') : Array.isArray(claim) ? claim : [];
  return names.filter((name): name is string => typeof name === 'string' && name !== '');
}

export function hasExpired({ exp }: TokenClaims): boolean {
  return !(exp * 1000 > Date.now());
}
