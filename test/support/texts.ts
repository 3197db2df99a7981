import { FEATURES } from '../../src/accounts/accounts.module.js';
import { core } from '../../src/accounts/core/core.feature.js';
import { textsOf } from '../../src/accounts/core/texts/translator.js';
import type { Texts } from '../../src/accounts/index.js';

/** The texts of all account features. */
export const { en, ja } = textsOf([core, ...FEATURES]) as Record<'en' | 'ja', Required<Texts>>;
