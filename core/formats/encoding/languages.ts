/** The languages of a code page, the likeliest first, each as its letters beyond ASCII, the most frequent first. */
export interface CodePage {
  readonly name: string;
  /** How unlikely a file is to use it, in bits. */
  readonly rarity: number;
  readonly alphabets: readonly string[];
  /** For ideographs and syllables: the lead bytes of those in everyday use. */
  readonly everyday?: readonly [first: number, last: number];
}

const WESTERN = [
  // Names from many countries.
  "éáóíüöèñçäãúåøàâôêßëïîòæùšž",
  "éèàêçôîâùûëïœ",
  "üäöß",
  "óíáéñúü",
  "ãçáéíóõêúâôà",
  "àèùòéì",
  "äåöé",
  "åøæé",
  "éóàíèòçúïü",
  "äõüöšž",
  "ðáíóþæöúéý",
];
const CENTRAL = ["łęąóżśćńź", "íáéěřýčžšůúňťďó", "áíéýčžšúľťôňóäďĺŕ", "éáóöőíüúű", "ăţşîâ", "čšžćđ", "üäöß"];
const CYRILLIC = [
  "оеаинтсрвлкмдпуяыьгзбчйхжшюцщэфъё",
  "оаніивртеслкудмпязьбгчхцйжюшєїфщґ",
  "аиоентрсвлкдпмзјугъбчцшжфхњљћђџ",
];

const HIRAGANA_AND_KATAKANA = String.fromCharCode(...Array.from({ length: 0xbc }, (_, index) => 0x3041 + index));
const JAPANESE = `${HIRAGANA_AND_KATAKANA}日本人大年一国中会東京都府県市区町村山田川名前月時分円社株式品商番号住所氏子藤佐木野井高橋太郎阪金額数量`;
const SHARED_HANZI =
  "的一是不了在人有我他中大上到地也子和你要下以生自年可出用能行方日市省北京海山州南西江河王李名姓品金部公司文件小天新安";
const KOREAN =
  "이다는의에을를하가고지한기로서사리자도시대정수인일어아나부구동전상주김박최민영울산국성원명번호금액름용스트장경광천제";

export const CODE_PAGES: readonly CodePage[] = [
  { name: "windows-1252", rarity: 0, alphabets: WESTERN },
  { name: "windows-1250", rarity: 4, alphabets: CENTRAL },
  { name: "iso-8859-2", rarity: 7, alphabets: CENTRAL },
  { name: "windows-1254", rarity: 4, alphabets: ["ıüşçğöİâî"] },
  { name: "windows-1257", rarity: 7, alphabets: ["šėųįžąūčę", "āēīšūņļžķčģ"] },
  { name: "macintosh", rarity: 7, alphabets: WESTERN },
  { name: "cp850", rarity: 8, alphabets: WESTERN },
  { name: "windows-1251", rarity: 3, alphabets: CYRILLIC },
  { name: "koi8-r", rarity: 8, alphabets: CYRILLIC },
  { name: "ibm866", rarity: 8, alphabets: CYRILLIC },
  { name: "windows-1253", rarity: 6, alphabets: ["αοιετνρσκηπμυλςίόάέδγήωύχθφώβξζψϊΐϋ"] },
  { name: "windows-1255", rarity: 6, alphabets: ["יוהלאתרמבשנםעדקחפסכןגטצזךףץ"] },
  { name: "windows-1256", rarity: 6, alphabets: ["اليمونرتبةدعسفهكقأحجشطصإخىزثضذغئءظآؤپچگکژ"] },
  { name: "windows-874", rarity: 7, alphabets: ["านรอกเง่มัยลวดี้ทตสิะบปคหแพขจไใชุืู์็โำถผศซธึณษญภฟฐฉฝฤฮฏฎๆฬ๊ฒฑ๋ฆฯ"] },
  { name: "shift_jis", rarity: 3, alphabets: [JAPANESE], everyday: [0x88, 0x98] },
  { name: "euc-jp", rarity: 8, alphabets: [JAPANESE], everyday: [0xb0, 0xcf] },
  {
    name: "gb18030",
    rarity: 4,
    alphabets: [`${SHARED_HANZI}这个们来为国说时会对发东广张刘陈号数产价额区无户`],
    everyday: [0xb0, 0xd7],
  },
  {
    name: "big5",
    rarity: 6,
    alphabets: [`${SHARED_HANZI}這個們來為國說時會對發東台臺張劉陳號數產價額區無高`],
    everyday: [0xa4, 0xc6],
  },
  { name: "euc-kr", rarity: 5, alphabets: [KOREAN], everyday: [0xb0, 0xc8] },
];
