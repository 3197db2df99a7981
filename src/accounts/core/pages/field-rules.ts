import type { FieldOptions } from '../definition/page.js';
import type { Translate } from '../definition/translate.js';

/** For an app's own checkbox, which may send any value. */
export function isBoxSet(value: string): boolean {
  return !['', 'false', '0'].includes(value.trim());
}

/** The message for a value that breaks its field's own rules. */
export function fieldProblem(
  value: string,
  field: FieldOptions | undefined,
  t: Translate,
): string | undefined {
  const { required = true, maxLength: max = 255, type } = field ?? { required: false };
  if (required && (type === 'checkbox' ? !isBoxSet(value) : value.trim() === '')) return 'error.required';
  if (Array.from(value).length > max) return t('error.tooLong', { max });
  // PostgreSQL cannot store it.
  return value.includes('\0') ? 'error.invalid' : undefined;
}
