export const en = {
  'error.addressUnusable':
    'This address cannot be used for a new account. If it is yours, log in or reset your password.',
};

export const ja: typeof en = {
  'error.addressUnusable':
    'このアドレスでは新しく登録できません。ご自身のアドレスの場合は、ログインするか、パスワードを再設定してください。',
};
