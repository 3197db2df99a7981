export const en = {
  'confirmPassword.title': 'Confirm your password',
  'confirmPassword.intro': 'This part of your account is sensitive, so we ask once more.',
  'confirmPassword.submit': 'Confirm',
  'confirmIdentity.title': 'Confirm that it is you',
  'confirmIdentity.intro': 'This part of your account is sensitive, so we ask once more.',
  'confirmIdentity.logInAgain':
    'This part of your account is sensitive. Log out and log in again to open it.',
};

export const ja: typeof en = {
  'confirmPassword.title': 'パスワードの確認',
  'confirmPassword.intro': '重要な操作のため、もう一度パスワードを入力してください。',
  'confirmPassword.submit': '確認',
  'confirmIdentity.title': '本人確認',
  'confirmIdentity.intro': '重要な操作のため、もう一度ご本人であることを確認します。',
  'confirmIdentity.logInAgain': '重要な操作のため、いったんログアウトして、もう一度ログインしてください。',
};
