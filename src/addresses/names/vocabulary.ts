/** What a word can do in an address, as bits. */
export const Role = {
  streetSuffix: 1 << 0,
  weakStreetSuffix: 1 << 1,
  foreignStreetSuffix: 1 << 2,
  streetPrefix: 1 << 3,
  compass: 1 << 4,
  numberSign: 1 << 5,
  unit: 1 << 6,
  leadingUnit: 1 << 7,
  floor: 1 << 8,
  box: 1 << 9,
  building: 1 << 10,
  buildingPrefix: 1 << 11,
  firm: 1 << 12,
  areaSuffix: 1 << 13,
  areaPrefix: 1 << 14,
  townPrefix: 1 << 15,
  postal: 1 << 16,
  note: 1 << 17,
  person: 1 << 18,
  joining: 1 << 19,
  renaming: 1 << 20,
  title: 1 << 21,
  titleAdjective: 1 << 22,
  titleAfter: 1 << 23,
  month: 1 << 24,
  ordinal: 1 << 25,
  /** The word ends in a kind of street, as `Hauptstraße` does. */
  streetEnding: 1 << 26,
  landmark: 1 << 27,
  addressee: 1 << 28,
} as const;

/** The roles of the words that end the name of a street, a building or a firm. */
export const ENDS_NAME =
  Role.streetSuffix |
  Role.weakStreetSuffix |
  Role.foreignStreetSuffix |
  Role.building |
  Role.firm |
  Role.landmark;

/** The remarks that may also stand before the street. */
const ADDRESSEE = 'attn|atn|att|attention|atención|aten|f.a.o.|c/o|care of';

/** The words for each role. One that ends in `.` or `/` counts only with that mark, initials aside. */
export const VOCABULARY: Readonly<Record<Exclude<keyof typeof Role, 'streetEnding'>, string>> = {
  streetSuffix: `street|st|str|road|rd|avenue|ave|av|boulevard|blvd|drive|dr|lane|ln|way|terrace|crescent|close|place|pl
    square|sq|parade|highway|hwy|parkway|pkwy|circle|cir|trail|quay|mews|expressway|freeway|turnpike|motorway|mawatha|magu`,
  // These also end the names of buildings and districts.
  weakStreetSuffix: `court|ct|gardens|grove|row|walk|wharf|esplanade|embankment|circus|alley|loop|plaza|rise|mall|hill
    broadway|kingsway|queensway|promenade|strand|line|path|pike|run|cove|link|bypass|causeway|crossing|ring|route`,
  foreignStreetSuffix: `utca|u.|út|útja|körút|tér|caddesi|cad|cd|sokak|sokağı|sok|sk|bulvarı|iela|gatvė|g.|pr.|al.|mnt|tee
    cesta|ulica|ulitsa|náměstí|třída|marg|salai|gate|gata|gade|vei|veg|vej|väg|plass|allé|allee|straße|weg|platz|gasse
    prospekt|prospect|pereulok|shosse|küçəsi|küç|köçesi|ko'chasi|улица|ул|проспект|переулок|шоссе|бульвар|проезд
    набережная|вулиця|провулок|көшесі|փողոց|ქუჩა|soi|köz|chaussee|路|街|道`,
  streetPrefix: `rue|avenue|av|ave|avda|avenida|avinguda|boulevard|bd|bld|blvd|boul|bvd|bulevar|bul|bulevardul|place|quai
    chemin|ch.|allée|impasse|route|rte|cours|chaussée|autoroute|calle|c/|carrer|carrera|cra|carretera|ruta|camino|camí
    paseo|passeig|plaza|plaça|rambla|ronda|calzada|jirón|jr.|diagonal|transversal|pasaje|autopista|rua|r.|travessa
    praça|largo|alameda|estrada|rodovia|via|viale|corso|piazza|piazzale|vicolo|contrada|riva|strada|str|calea|ul|ulica
    ulitsa|al.|aleja|aleje|plac|trg|náměstí|prospekt|jalan|jl|jln|lorong|lebuh|persiaran|simpang|soi|thanon|chalan|shara|sharia|triq
    rruga|rr.|odos|leoforos|straße|kaya|đường|phố|ул|улица|пр|пр-т|просп|проспект|пер|переулок|бул|бульвар|площадь
    вул|вулиця|οδός|λεωφόρος|רחוב|שדרות|شارع|طريق|نهج|خیابان`,
  compass:
    'north|south|east|west|n|s|e|w|ne|nw|se|sw|n.e.|n.w.|s.e.|s.w.|northeast|northwest|southeast|southwest|central',
  numberSign: 'no|nos|nr|nro|num|número|number|n.º|n.|house no|h. no|plot|plot no|blk|lot|số|д|дом|буд',
  // Followed by a number or a letter.
  unit: `flat|flats|apt|apartment|appartement|appt|app|suite|suites|ste|unit|units|floor|fl|flr|level|lvl|room|rooms|rm
    office|offices|shop|pmb|piso|planta|oficina|oficinas|ofic|of.|despacho|bajo|depto|dpto|local|apto|ap.|sala|conjunto
    conj|cj|loja|int.|interno|scala|étage|bureau|bâtiment|bât|wohnung|top|stiege|bus|bte|boîte|m.|lok|lgh|kat|daire
    lantai|lt.|tầng|moo|kv|кв|оф|офис|корп|стр|эт`,
  // The same, but only at the start of a part, since these also end names.
  leadingUnit: `building|bldg|tower|block|bloco|bloque|bl|villa|section|sec|sector|phase|zone|zona|ward|district|quận|km
    pl|sc|lote|manzana|mz|quadra|cluster`,
  // Preceded by a number.
  floor: 'floor|floors|fl|flr|piso|planta|andar|étage|og|stock|piano|tr|tv|th|izq|dcha|esq|dto',
  box: `p.o. box|g.p.o. box|post office box|post box|postal box|p.o.b.|box|p. box|private bag|locked bag|p.o. bag|p.m.b.
    postfach|postbus|postboks|bp|b.p.|boîte postale|case postale|casella postale|cs|apartado|apartado postal
    apartado aéreo|apartado de correos|apdo|aptdo|casilla|casilla de correo|caixa postal|cx. postal|а/я|ص.ب|ת.ד|rr
    rural route|skrytka pocztowa|p.o. drawer`,
  building: `house|hse|building|bldg|bld|tower|towers|centre|center|ctr|chambers|cottage|apartments|mansion|mansions
    residence|complex|business park|industrial estate|industrial park|hotel|hostel|resort|school|college|university
    hospital|museum|embassy|consulate|mosque|library|theatre|club|restaurant|cafe|supermarket|pharmacy|arcade|bar|shop
    academy|clinic|bakery|institute|ministry|stadium|大厦|大廈|广场`,
  buildingPrefix: `edificio|edif|ed.|torre|torres|immeuble|résidence|hotel|wisma|menara|palazzo|centro comercial|centro de|banco
    banque|ambassade|embajada|embaixada|consulado|mosquée|église|iglesia|consulat|hôpital|palais`,
  // These end the names of estates and sights, but also of towns.
  landmark:
    'park|estate|village|heights|farm|barracks|market|field|beach|garden|dock|basin|lodge|hall|church|free zone',
  firm: `ltd|limited|llc|llp|inc|incorporated|plc|gmbh|corp|corporation|company|co|cia|s.a.|sa|ag|a.g.|n.v.|b.v.|s.à r.l.
    ltda|pte|pty|sdn|bhd|holding|holdings|trust|trustees|nominees|bank|group|partners|associates|services|management
    trading|ventures|investment|investments|international|consultants|consulting|branch|fund|capital|securities
    insurance|airlines|airways|abogados|asociados|银行|銀行|有限`,
  // These end, or start, the name of an area larger or smaller than a city.
  areaSuffix: `county|province|prov|state|district|region|oblast|obl|krai|prefecture|governorate|parish|area|republic
    territory|mah|mahallesi|novads|merkez|область|обл|край|район`,
  areaPrefix: `co|county|provincia|province|estado|región|canton|republic|col|colonia|barrio|bairro|urbanización|urb
    corregimiento|kec|kecamatan|kel|brgy|barangay|near|opp|opposite|behind|jud|республика`,
  townPrefix: 'г.|город|м.|с.|пос.',
  postal: 'cedex|cep|cp|c.p.|pc|p.c.|zip|zip code|postcode|post code|postal code|código postal|pin|s/n',
  addressee: ADDRESSEE,
  note: `${ADDRESSEE}|hold|do not|please|by hand|client|cliente|entregar
    ref|reference|tel|telephone|phone|fax|mobile|email|e-mail
    note|formerly|former|previously|moved|w.e.f.|see|mail|send|sent|forward|copy|correspondence|contact|registered
    private|confidential|personal|re.|old address|new address|via`,
  person: 'mr|mrs|ms|miss|sr|sra|lic|messrs|mme',
  // After these, a place's name may be only the end of another name: Rue de France, New England.
  joining: 'of|de|del|della|di|du|des|d|do|da|dos|van|von|bei|la|the',
  renaming: 'new|nueva|nuevo|nova|novo|little|petite|lake|mount|san|santa|são|esq|esquina',
  title: `republic|kingdom|commonwealth|principality|principauté|principado|fürstentum|sultanate|state|estado|union
    federation|confederation|bailiwick|territory|duchy|duché|ducado|reino|royaume|koninkrijk|königreich|island|isla|île|principat
    emirate|r.`,
  titleAdjective: `arab|bolivarian|bolivariana|co-operative|democratic|federal|federative|federativa|grand|gran
    independent|islamic|oriental|people's|people|popular|socialist|united|british`,
  titleAfter: 'republic|federation|island|s.a.r.|r.o.c.|p.r.c.',
  month: `january|february|march|april|may|june|july|august|september|october|november|december|janvier|février|mars|avril
    mai|juin|juillet|août|septembre|octobre|novembre|décembre|enero|febrero|marzo|abril|mayo|junio|julio|agosto
    septiembre|octubre|noviembre|diciembre|janeiro|fevereiro|março|maio|junho|julho|setembro|outubro|novembro
    dezembro|aprile|maggio|giugno|settembre|ottobre|juni|juli|maja|stycznia|listopada|oktovriou|мая|марта|лет`,
  ordinal:
    'first|second|third|fourth|fifth|sixth|seventh|eighth|ninth|tenth|ground|top|upper|lower|primer|segundo',
};

/** Kinds of street that are joined to the end of the name, in lower case and without accents. */
export const STREET_ENDINGS = `strasse|str|gasse|weg|platz|allee|damm|ufer|straat|laan|gracht|plein|kade|singel|gatan
  gata|vagen|gade|vej|veien|vegen|katu|intie|vegur`;

/** The same after a hyphen, as in `Teheran-ro`. */
export const HYPHENATED_ENDINGS = ['ro', 'daero', 'gil', 'dori'];

/** Words that are looked up as another. */
export const SAME_WORDS: Readonly<Record<string, string>> = {
  st: 'saint|sankt',
  island: 'islands|isle|isles|isl|isls',
  republic: 'rep|repub|republica|republique|republik|repubblica',
};

/** ISO codes that end many a name or remark. */
export const CODES_THAT_ARE_WORDS = 'am as at be by do in is it me my na no so to us vi'.split(' ');

/** Words that people put into a name or leave out of it. */
export const FILLERS = 'and|of|the';
