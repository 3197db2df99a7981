import type { Format } from '../../hashing/foreign-hash.js';
import { asTyped, distinct, inNfkc } from './readings.js';
import { scryptHash } from './key-derivation.js';

const PHC_SCRYPT = /^\$scrypt\$ln=(\d+),r=(\d+),p=(\d+)\$([\w+/.-]*={0,2})\$([\w+/.-]+={0,2})$/;

/** Some writers put "." for "+". */
const decode = (base64: string) => Buffer.from(base64.replaceAll('.', '+'), 'base64');

/** `$scrypt$ln=…,r=…,p=…$salt$key`. The hash does not say whether its writer normalised the password. */
export const phcScrypt: Format = (hash) => {
  const [, log2N, r, p, salt = '', key] = PHC_SCRYPT.exec(hash) ?? [];
  if (!key) return undefined;
  const parsed = scryptHash(2 ** Number(log2N), Number(r), Number(p), decode(salt), decode(key));
  const readings = (password: string) => distinct([...inNfkc(password), ...asTyped(password)]);
  return parsed && { ...parsed, kind: `PHC ${parsed.kind}`, readings };
};
