export const en = {
  'error.refreshToken': 'This login has ended. Log in again.',
};

export const ja: typeof en = {
  'error.refreshToken': 'このログインは終了しました。もう一度ログインしてください。',
};
