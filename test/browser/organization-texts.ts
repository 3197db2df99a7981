import * as own from '../../src/organizations/texts.js';
import { en, ja } from '../support/texts.js';

/** The texts of the account pages, and those of organisations. */
export const TEXTS = { en: { ...en, ...own.en }, ja: { ...ja, ...own.ja } };
